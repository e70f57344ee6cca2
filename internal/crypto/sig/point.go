package sig

import "github.com/oasisprotocol/curve25519-voi/curve"

// IsPoint reports whether pub is any encoding of a point of the curve, canonical or not. About half of all are.
func IsPoint(pub PublicKey) bool {
	_, err := new(curve.EdwardsPoint).SetCompressedY((*curve.CompressedEdwardsY)(&pub))
	return err == nil
}
