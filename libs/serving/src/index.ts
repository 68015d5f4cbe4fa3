/** What the services that answer DNS queries have in common, above the sockets. */

export { type Certificate, firstHostName, loadCertificate, untimeliness } from './certificate.ts';
export { openListeners, renewListeners, stopListeners } from './listeners.ts';
export { Renewal } from './renewal.ts';
export { maxReplyOctets, replyPadding } from './reply-size.ts';
export { TroubleLog } from './trouble-log.ts';
