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

// pruneIndex has the index follow, each time that it has half as many rounds again as the store.
func (n *Node) pruneIndex() error {
	x := n.servers.index
	for x != nil && n.config.Chain.KeepRounds > 0 && n.ledger.Wait(n.ctx, n.ledger.Final().Round()) == nil {
		// Until the index has passed them, it would only add the rounds again.
		indexed, last := x.Rounds()
		if first := n.store.First(); first <= last && first.Back(indexed) > (last-first)/2 {
			if err := x.Prune(n.ctx, first); err != nil && n.ctx.Err() == nil {
				return err
			}
		}
	}
	return nil
}
