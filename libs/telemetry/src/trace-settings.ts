/** The OTEL_* variables that decide whether traces can be sent. The SDK reads the others itself. */

const PROTOCOLS = ['http/json', 'http/protobuf'] as const;

export interface ExportSettings {
  readonly kind: 'on';
  readonly protocol: (typeof PROTOCOLS)[number];
}

export type TraceSettings = ExportSettings | { kind: 'off' } | { kind: 'refused'; reason: string };

/** A setting that cannot be honoured turns tracing off. It never stops the resolver. */
export function readTraceSettings(environment: NodeJS.ProcessEnv): TraceSettings {
  const read = (name: string): string => environment[name]?.trim().toLowerCase() ?? '';
  const forTraces = (key: string): string =>
    read(`OTEL_EXPORTER_OTLP_TRACES_${key}`)
      ? `OTEL_EXPORTER_OTLP_TRACES_${key}`
      : `OTEL_EXPORTER_OTLP_${key}`;
  const refuse = (reason: string): TraceSettings => ({ kind: 'refused', reason });

  const exporter = read('OTEL_TRACES_EXPORTER');
  const endpoint = read(forTraces('ENDPOINT'));
  if (read('OTEL_SDK_DISABLED') === 'true' || exporter === 'none') return { kind: 'off' };
  if (exporter === '' && endpoint === '') return { kind: 'off' };
  if (exporter !== '' && exporter !== 'otlp') return refuse('OTEL_TRACES_EXPORTER must be otlp or none');
  // The SDK would fall back to localhost. The value is not quoted, since it may hold a password.
  if (endpoint !== '' && !(/^https?:\/\//.test(endpoint) && URL.canParse(endpoint)))
    return refuse(`${forTraces('ENDPOINT')} must be a URL such as http://collector:4318`);

  const wanted = read(forTraces('PROTOCOL')) || 'http/json';
  const protocol = PROTOCOLS.find((each) => each === wanted);
  if (protocol) return { kind: 'on', protocol };
  return refuse(
    `${forTraces('PROTOCOL')} must be http/protobuf or http/json, which collectors take on port 4318`,
  );
}
