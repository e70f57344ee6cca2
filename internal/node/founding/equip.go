package founding

import (
	"path"

	"github.com/allot-ledger/allot/internal/node/config"
)

// Equip gives a folder the tokens and the peer key that it lacks, and returns its peer ID.
func Equip(dir config.Dir) (peerID string, _ error) {
	suffix, err := makeSecrets(dir)
	return path.Base(suffix), err
}
