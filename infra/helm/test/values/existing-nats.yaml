credentials: { existingSecret: passwords }
nats: { url: 'nats://nats.example:4223', replicas: 1 }
