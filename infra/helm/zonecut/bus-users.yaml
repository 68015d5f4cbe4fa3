# What each service does on the bus. Its NATS user may do that and no more: templates/nats/_permissions.tpl
# makes the subjects. Names are as they follow `zonecut.v1.`, and `.*` stands for the name of a shard.
#
#   serves, calls      packages, and their methods. A server may reply only to the users that call it
#   publishes, hears   events
#   pushes, consumes   queues

gateway:
  calls: [iterator.Resolve, codec.Translate]
  publishes: [console.event.InstanceReport]
  hears: [cache.event.CutChanged, cache.event.Flushed, console.event.ReportsWanted]

iterator:
  serves: [iterator]
  calls: [cache.Lookup.*, cache.Store.*, cache.List.*, cache.Flush.*]
  publishes:
    - cache.event.CutChanged
    - cache.event.Flushed
    - cache.event.ShardsWanted
    - console.event.InstanceReport
  hears:
    - cache.event.CutChanged
    - cache.event.Flushed
    - cache.event.ShardAnnounced
    - console.event.ReportsWanted
  pushes: [translog.event.Entry]

cache:
  serves: [cache]
  publishes: [cache.event.ShardAnnounced, console.event.InstanceReport]
  hears: [cache.event.CutChanged, cache.event.ShardsWanted, console.event.ReportsWanted]

codec:
  serves: [codec]
  publishes: [console.event.InstanceReport]
  hears: [console.event.ReportsWanted]

translog:
  serves: [translog]
  publishes: [console.event.InstanceReport]
  hears: [console.event.ReportsWanted]
  consumes: [translog.event.Entry]

scanner:
  serves: [scanner]
  calls: [iterator.Resolve]
  publishes: [scanner.event.Change, console.event.InstanceReport]
  hears: [console.event.ReportsWanted]
  pushes: [scanner.event.Assignment, scanner.event.Change]
  consumes: [scanner.event.Result]

scanworker:
  calls: [iterator.Resolve]
  publishes: [console.event.InstanceReport]
  hears: [console.event.ReportsWanted]
  pushes: [scanner.event.Result]
  consumes: [scanner.event.Assignment]

console:
  calls:
    - codec.Translate
    - iterator.Explain
    - iterator.Flush
    - iterator.Inspect
    - scanner.Approve
    - scanner.GetChild
    - scanner.GetStatus
    - scanner.ListChildren
    - scanner.ListHistory
    - scanner.Rescan
    - scanner.Resume
    - scanner.SetLock
    - translog.InclusionProof
    - translog.Search
  publishes: [console.event.InstanceReport, console.event.ReportsWanted]
  hears: [console.event.InstanceReport, console.event.ReportsWanted]
