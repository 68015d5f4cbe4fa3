import { once } from 'node:events';
import { createServer } from 'node:http';
import { json } from 'node:stream/consumers';

const plain = (attributes = []) =>
  Object.fromEntries(attributes.map(({ key, value }) => [key, Object.values(value)[0]]));

/** Takes OTLP over HTTP, in JSON. */
export async function startCollector() {
  const spans = [];
  const server = createServer((request, response) => {
    const take = ({ resourceSpans }) => {
      for (const { resource, scopeSpans } of resourceSpans) {
        const service = plain(resource.attributes)['service.name'];
        for (const span of scopeSpans.flatMap((scope) => scope.spans))
          spans.push({ ...span, service, attributes: plain(span.attributes) });
      }
      response.end('{}');
    };
    json(request).then(take, () => response.destroy());
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');

  /** From the highest ancestor that has arrived down to the span. */
  function lineage(span) {
    const parent = spans.find(
      ({ traceId, spanId }) => traceId === span.traceId && spanId === span.parentSpanId,
    );
    return [...(parent ? lineage(parent) : []), span];
  }
  const label = ({ service, name }) =>
    `${service.replace('zonecut-', '')}: ${name.replace('zonecut.v1.', '')}`;
  const inTrace = (traceId) => spans.filter((span) => span.traceId === traceId);
  return {
    url: `http://127.0.0.1:${server.address().port}`,
    spans,
    inTrace,
    /** The way down to each span of a trace, as `service: name > service: name`. */
    paths: (traceId) => inTrace(traceId).map((span) => lineage(span).map(label).join(' > ')),
    stop: () => server.close().closeAllConnections(),
  };
}
