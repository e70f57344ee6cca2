package api

import "github.com/allot-ledger/allot/internal/chain/txn"

// SignedOf describes a transaction, and shares its memory. The description's MessagePack is the bytes that were signed.
func SignedOf(s *txn.Signed) Signed {
	signed := Signed{
		Txn:      transactionOf(&s.Transaction),
		Sig:      Present(s.Sig[:]),
		Multisig: multisigOf(s.Multisig),
		PQ:       pqSigOf(s.PQ),
		AuthAddr: s.AuthAddr,
	}
	if l := s.Logic; l != nil {
		signed.Logic = &LogicSig{
			Program:       l.Program,
			Args:          Each(l.Args, Listed),
			Sig:           Present(l.Sig[:]),
			Multisig:      multisigOf(l.Multisig),
			BoundMultisig: multisigOf(l.BoundMultisig),
			PQ:            pqSigOf(l.PQ),
		}
	}
	return signed
}

func pqSigOf(p *txn.PQSig) *PQSig {
	if p == nil {
		return nil
	}
	return &PQSig{Scheme: []byte(txn.PQScheme), Salt: p.Salt, Key: p.Key, Sig: p.Sig}
}

func multisigOf(m *txn.Multisig) *Multisig {
	if m == nil {
		return nil
	}
	subsigs := Each(m.Subsigs, func(s txn.Subsig) Subsig { return Subsig{Key: s.Key[:], Sig: Present(s.Sig[:])} })
	return &Multisig{Version: txn.MultisigVersion, Threshold: m.Threshold, Subsigs: subsigs}
}

func transactionOf(t *txn.Transaction) Transaction {
	out := Transaction{
		Type:        t.Type.String(),
		Sender:      t.Sender,
		Fee:         t.Fee,
		FirstValid:  t.FirstValid,
		LastValid:   t.LastValid,
		Note:        Optional(t.Note),
		GenesisID:   t.GenesisID,
		GenesisHash: Present(t.GenesisHash[:]),
		Group:       Present(t.Group[:]),
		Lease:       Present(t.Lease[:]),
		RekeyTo:     t.RekeyTo,

		Receiver: t.Receiver,
		Amount:   t.Amount,
		CloseTo:  t.CloseTo,

		TransferAsset: t.Transfer.Asset,
		Units:         t.Transfer.Amount,
		AssetSender:   t.Transfer.Sender,
		AssetReceiver: t.Transfer.Receiver,
		AssetCloseTo:  t.Transfer.CloseTo,
	}
	if t.Keys != nil {
		out.setKeys(t.Keys)
	}
	if t.Config != nil {
		out.ConfigAsset = t.Config.Asset
		out.AssetParams = AssetRecordOf(&t.Config.Params)
	}
	if t.Freeze != nil {
		out.FreezeAsset = t.Freeze.Asset
		out.FreezeAccount = t.Freeze.Account
		out.Frozen = t.Freeze.Frozen
	}
	if t.Call != nil {
		out.setCall(t.Call)
	}
	return out
}

func (t *Transaction) setKeys(k *txn.Registration) {
	t.VoteKey = Present(k.VoteKey[:])
	t.SelectionKey = Present(k.SelectionKey[:])
	t.StateProofKey = Present(k.StateProofKey[:])
	t.VoteFirst = k.First
	t.VoteLast = k.Last
	t.Dilution = k.Dilution
	t.NonParticipating = k.NonParticipating
}

func (t *Transaction) setCall(c *txn.Call) {
	t.App = c.App
	t.OnCompletion = c.OnCompletion
	t.Args = Each(c.Args, Listed)
	t.Approval = Optional(c.Approval)
	t.Clear = Optional(c.Clear)
	t.GlobalSchema = SchemaRecord{Uints: c.GlobalSchema.Uints, Bytes: c.GlobalSchema.Bytes}
	t.LocalSchema = SchemaRecord{Uints: c.LocalSchema.Uints, Bytes: c.LocalSchema.Bytes}
	t.ExtraPages = c.ExtraPages
	t.RejectVersion = c.RejectVersion
	t.Accounts = Optional(c.Accounts)
	t.Apps = Optional(c.Apps)
	t.Assets = Optional(c.Assets)
	t.Boxes = Each(c.Boxes, boxPlaceOf)
	t.Access = Each(c.Access, accessItemOf)
}

func boxPlaceOf(b txn.BoxRef) BoxPlace { return BoxPlace{Index: b.Index, Name: Optional(b.Name)} }

func accessItemOf(r txn.Resource) AccessItem {
	return AccessItem{
		Address: r.Address,
		Asset:   r.Asset,
		App:     r.App,
		Holding: HoldingPlace{Address: r.Holding.Address, Asset: r.Holding.Asset},
		Locals:  LocalsPlace{Address: r.Locals.Address, App: r.Locals.App},
		Box:     boxPlaceOf(r.Box),
	}
}
