import { join } from "node:path";
import { LOOPBACK } from "./free-port.ts";
import { requireProgram } from "./programs.ts";
import type { ServerFolder } from "./server-folder.ts";

export interface Certificate {
  /** Self-signed, so this is the CA file too. */
  readonly file: string;
  readonly keyFile: string;
}

/** Makes a certificate that is valid for both localhost and 127.0.0.1. */
export async function createCertificate(folder: ServerFolder): Promise<Certificate> {
  const file = join(folder.path, "certificate.pem");
  // Made first for its mode: PostgreSQL refuses a key that others can read.
  const keyFile = folder.write("key.pem", []);
  await folder.run(requireProgram("openssl"), [
    ...["req", "-x509", "-nodes", "-days", "7", "-newkey", "rsa:2048"],
    ...["-subj", "/CN=localhost", "-addext", `subjectAltName=DNS:localhost,IP:${LOOPBACK}`],
    ...["-keyout", keyFile, "-out", file],
  ]);
  return { file, keyFile };
}
