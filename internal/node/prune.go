package node

// prune deletes old blocks as new ones become final, unless the node is archival.
func (n *Node) prune() error {
	keep := n.config.Chain.KeepRounds
	for keep > 0 && n.ctx.Err() == nil {
		round := n.ledger.Final().Round()
		if err := n.ledger.Prune(keep); err != nil {
			return err
		}
		if err := n.ledger.Wait(n.ctx, round); err != nil && n.ctx.Err() == nil {
			return err
		}
	}
	return nil
}
