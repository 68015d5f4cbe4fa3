export { startNats, type Nats } from './nats.ts';
