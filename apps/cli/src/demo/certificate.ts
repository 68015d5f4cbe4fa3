import { Integer, Utf8String } from 'asn1js';
import { KeyObject, X509Certificate, webcrypto } from 'node:crypto';
import { AttributeTypeAndValue, Certificate, Extension, GeneralName, GeneralNames } from 'pkijs';

const COMMON_NAME = '2.5.4.3';
const SUBJECT_ALT_NAME = '2.5.29.17';
const DNS_NAME = 2;
const X509_V3 = 2;

/** Longer than anyone leaves a demo running. */
const LIFETIME_MS = 365 * 86_400_000;

/** In PEM. It is its own trust anchor. */
export async function selfSignedCertificate(host: string): Promise<{ cert: string; key: string }> {
  const algorithm = { name: 'ECDSA', namedCurve: 'P-256' };
  const { publicKey, privateKey } = await webcrypto.subtle.generateKey(algorithm, true, ['sign', 'verify']);
  const certificate = new Certificate({ version: X509_V3, serialNumber: new Integer({ value: 1 }) });
  for (const { typesAndValues } of [certificate.subject, certificate.issuer])
    typesAndValues.push(
      new AttributeTypeAndValue({ type: COMMON_NAME, value: new Utf8String({ value: host }) }),
    );
  certificate.notBefore.value = new Date();
  certificate.notAfter.value = new Date(Date.now() + LIFETIME_MS);
  const names = new GeneralNames({ names: [new GeneralName({ type: DNS_NAME, value: host })] });
  certificate.extensions = [new Extension({ extnID: SUBJECT_ALT_NAME, extnValue: names.toSchema().toBER() })];
  await certificate.subjectPublicKeyInfo.importKey(publicKey);
  await certificate.sign(privateKey, 'SHA-256');
  return {
    cert: new X509Certificate(Buffer.from(certificate.toSchema().toBER())).toString(),
    key: KeyObject.from(privateKey).export({ type: 'pkcs8', format: 'pem' }).toString(),
  };
}
