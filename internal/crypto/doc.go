// Package crypto is the wing for cryptography: signatures, the VRF, one-time keys, Merkle trees and
// mnemonics. Nothing here knows what a block or a payment is.
package crypto
