import { connect } from 'node:net';
import { createInterface } from 'node:readline';

/** Logs in, sends commands of NATS's text protocol, and gives the errors with which the server answers. */
export async function errorsFrom(host: string, login: object, ...commands: string[]): Promise<string[]> {
  const socket = connect(4222, host);
  const errors = [];
  for await (const line of createInterface({ input: socket })) {
    if (line.startsWith('INFO'))
      socket.write([`CONNECT ${JSON.stringify(login)}`, ...commands, 'PING\r\n'].join('\r\n'));
    if (line.startsWith('-ERR')) errors.push(line.slice("-ERR '".length, -1));
    if (line === 'PONG') break;
  }
  socket.destroy();
  return errors;
}
