package session

import (
	"fmt"

	"github.com/allot-ledger/allot/internal/client"
)

// AddMovements asks the node what a final transaction moved. It stays final if the node does not tell, so that is no
// failure, which would invite paying again. It is worth a warning only for a call, whose fields say nothing,
// and not if the node lacks the route, as Algorand's own do.
func (s *Session) AddMovements(p *client.Transaction) {
	node, err := s.Connect()
	if err == nil {
		err = node.AddMovements(s.Cmd.Context(), p)
	}
	if err != nil && p.Call != nil && !client.IsNotFound(err) {
		fmt.Fprintf(s.Cmd.ErrOrStderr(),
			"WARNING: %s is final, but the node did not tell what it moved: %v\n", p.ID, err)
	}
}
