// Package ed25519x8 verifies Ed25519 signatures and VRF proofs eight at a time, with AVX-512 IFMA or
// with AVX2. It accepts what package sig accepts. Its running time depends on its input, so it must
// never see a secret. With it four nodes carry three quarters more payments than with
// curve25519-voi alone.
//
// Every value is a vector of eight lanes: an element is eight field elements
// and a point is eight curve points. Assembly does the arithmetic on these, and
// Go does the rest. docs/design/verifier.md explains the design.
//
// The package is empty unless it is built for amd64 without the purego tag.
package ed25519x8

//go:generate go run -C ../../../../tools ./asmgen -unit field -out ../internal/crypto/sig/ed25519x8/field_amd64.s
//go:generate go run -C ../../../../tools ./asmgen -unit point -out ../internal/crypto/sig/ed25519x8/point_amd64.s
//go:generate go run -C ../../../../tools ./asmgen -unit rows -out ../internal/crypto/sig/ed25519x8/rows_amd64.s
//go:generate go run -C ../../../../tools ./asmgen -unit avx2 -out ../internal/crypto/sig/ed25519x8/avx2_amd64.s
