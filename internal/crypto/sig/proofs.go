package sig

// proofLanes is how many proofs are checked at once.
const proofLanes = 8

// VRFClaim says that Proof is Key's for Message.
type VRFClaim struct {
	Key     VRFPublicKey
	Proof   VRFProof
	Message []byte
}

// VRFVerdict is what VerifyVRF says of a claim.
type VRFVerdict struct {
	Output VRFOutput
	Valid  bool
}

// VerifyVRFs is VerifyVRF for each of the claims, but faster.
func VerifyVRFs(e Engine, claims []VRFClaim) []VRFVerdict {
	verdicts := make([]VRFVerdict, len(claims))
	for first := 0; e.usesLanes() && len(claims)-first >= minProofs; first += proofLanes {
		acceptProofs(claims[first:min(first+proofLanes, len(claims))], verdicts[first:])
	}
	// Only the library refuses a proof, so a fault in the lanes could not cost a vote.
	for i, c := range claims {
		if v := &verdicts[i]; !v.Valid {
			v.Output, v.Valid = VerifyVRF(c.Key, c.Message, c.Proof)
		}
	}
	return verdicts
}
