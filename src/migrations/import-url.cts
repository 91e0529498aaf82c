// CommonJS, because tsc wraps a computed `import()` in a helper that reads `this`, which an ES module lacks.
export = (url: string): Promise<Record<string, unknown>> => import(url);
