/** A session: greeting, login, one command at a time, logout (RFC 5730 §2). */

import type { Element } from '@xmldom/xmldom';
import { randomUUID } from 'node:crypto';
import type { EppConnection } from './connection.ts';
import {
  EppError,
  NAMESPACES,
  element,
  parse,
  select,
  serialise,
  shown,
  texts,
  unlessEmpty,
  type Markup,
} from './xml.ts';

/** RFC 5730 §3. */
export const Result = {
  COMPLETED: 1000,
  PENDING: 1001,
  FIRST_ERROR: 2000,
  USE_ERROR: 2002,
  NO_SUCH_OBJECT: 2303,
  /** From here on, the fault is the server's and may pass. */
  FAILED: 2400,
} as const;

export interface Account {
  readonly clientId: string;
  readonly password: string;
}

export interface Reply {
  readonly code: number;
  /** The code and the server's words. */
  readonly text: string;
  readonly response: Element;
}

/** The registry would not log us in. Trying again at once could lock the account. */
export class LoginError extends EppError {}

export class Session {
  private constructor(
    private readonly connection: EppConnection,
    /** The namespaces that the greeting named. */
    private readonly offered: readonly string[],
  ) {}

  /** Closes the connection if it fails. */
  static async open(connection: EppConnection, account: Account): Promise<Session> {
    try {
      const [menu] = select(parse(await connection.receive()), 'epp:greeting', 'epp:svcMenu');
      if (!menu) throw new EppError('the server did not begin with a greeting');
      const offered = [...texts(menu, 'epp:objURI'), ...texts(menu, 'epp:svcExtension', 'epp:extURI')];
      const session = new Session(connection, offered);
      if (!session.offers('domain')) throw new EppError(`the server does not offer ${NAMESPACES.domain}`);
      await session.logIn(account, texts(menu, 'epp:lang'));
      return session;
    } catch (error) {
      connection.close();
      throw error;
    }
  }

  offers(service: keyof typeof NAMESPACES): boolean {
    return this.offered.includes(NAMESPACES[service]);
  }

  /** Rejects with an `EppError` unless the reply settles the matter, one way or the other. */
  async command(...command: Markup[]): Promise<Reply> {
    const reply = await this.exchange(command);
    // A use error is how a server says that it has forgotten the login.
    if (reply.code >= Result.FAILED || reply.code === Result.USE_ERROR) throw new EppError(reply.text);
    return reply;
  }

  /** Never rejects: the session ends either way. */
  async logOut(): Promise<void> {
    await this.exchange([element('epp:logout')]).catch(() => undefined);
    this.close();
  }

  close(): void {
    this.connection.close();
  }

  /** RFC 5730 §2.9.1.1. */
  private async logIn({ clientId, password }: Account, languages: readonly string[]): Promise<void> {
    const uris = (tag: 'epp:objURI' | 'epp:extURI', ...services: (keyof typeof NAMESPACES)[]): Markup[] =>
      services.filter((service) => this.offers(service)).map((service) => element(tag, NAMESPACES[service]));
    const language = languages.includes('en') ? 'en' : (languages[0] ?? 'en');
    const { code, text } = await this.exchange(
      [
        element('epp:login', [
          element('epp:clID', clientId),
          element('epp:pw', password),
          element('epp:options', [element('epp:version', '1.0'), element('epp:lang', language)]),
          element('epp:svcs', [
            ...uris('epp:objURI', 'domain', 'host'),
            ...unlessEmpty('epp:svcExtension', uris('epp:extURI', 'secDNS')),
          ]),
        ]),
      ],
      password,
    );
    if (code !== Result.COMPLETED) throw new LoginError(`login as ${clientId} failed: ${text}`);
  }

  /** `secret` is kept out of the reply's text, where a server may repeat a value that it dislikes. */
  private async exchange(command: readonly Markup[], secret?: string): Promise<Reply> {
    const id = `zonecut-${randomUUID()}`;
    this.connection.send(serialise(element('epp:command', [...command, element('epp:clTRID', id)])));
    const [response] = select(parse(await this.connection.receive()), 'epp:response');
    const [result] = response ? select(response, 'epp:result') : [];
    const digits = result?.getAttribute('code') ?? '';
    if (!response || !result || !/^[12]\d{3}$/.test(digits)) throw new EppError('a reply has no result code');
    // A server that could not read the command has no identifier to give back.
    const [echo = Number(digits) >= Result.FIRST_ERROR ? id : ''] = texts(response, 'epp:trID', 'epp:clTRID');
    if (echo !== id) throw new EppError('a reply is to another command');
    const words = [...texts(result, 'epp:msg'), ...texts(result, 'epp:extValue', 'epp:reason')].join(': ');
    const text = `${digits} ${shown(secret ? words.replaceAll(secret, '…') : words)}`;
    return { code: Number(digits), text, response };
  }
}
