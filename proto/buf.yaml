version: v2
lint:
  use: [STANDARD]
# FILE also guards names, from which the subjects and the clients are made.
breaking:
  use: [FILE]
