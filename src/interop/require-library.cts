// CommonJS, because a failed `import` cannot be caught, and a bundler does not follow `createRequire`.
// The package has no export map, so Node resolves `import` and `require` alike to these files.
module.exports = () => ({
  ...require("class-transformer"),
  ...require("class-transformer/cjs/storage.js"),
  ...require("class-transformer/cjs/TransformOperationExecutor.js"),
});
