// Package api is the JSON that nodes and clients exchange, and the MessagePack that some routes offer in its place.
//
// Its types are generated from the files in schemas, to which the OpenAPI documents of serve/algod and serve/index
// refer. CONTRIBUTING.md says how to change one.
//
// MessagePack leaves out an optional slice only if it is nil, where JSON leaves out any empty one. So whoever
// fills in an optional slice must leave an empty one nil, as Optional and Each do.
package api

//go:generate -command tool go tool -modfile=../../../tools/go.mod
//go:generate tool oapi-codegen -config oapi-codegen.yaml -o values.gen.go schemas/values.json
//go:generate tool oapi-codegen -config oapi-codegen.yaml -o packed.gen.go schemas/packed.json
//go:generate tool oapi-codegen -config oapi-codegen.yaml -o plain.gen.go schemas/plain.json
//go:generate tool msgp -file packed.gen.go -o msgpack.gen.go -io=false -tests=false

// IndexPath is where a node's API answers for its index.
const IndexPath = "/indexer"
