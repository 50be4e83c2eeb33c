// A private certificate authority, made by OpenSSL.

import path from "node:path";
import { run } from "./program.js";

/** Resolves with `{ certificate, key }`, two PEM files in `folder`. Without `issuer` it is a CA. */
export async function makeCertificate(folder, name, issuer) {
  const [certificate, key] = ["pem", "key"].map((type) => path.join(folder, `${name}.${type}`));
  const issuing = issuer && [
    ...["-CA", issuer.certificate, "-CAkey", issuer.key],
    ...["-addext", "basicConstraints=CA:FALSE", "-addext", `subjectAltName=DNS:${name}`],
  ];
  await run("openssl", [
    ...["req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes"],
    ...["-days", "2", "-subj", `/CN=${name}`, "-out", certificate, "-keyout", key],
    ...(issuing ?? []),
  ]);
  return { certificate, key };
}
