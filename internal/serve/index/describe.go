package index

import (
	"cmp"

	"github.com/allot-ledger/allot/internal/chain/api"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger/money"
	"github.com/allot-ledger/allot/internal/serve"
)

func describe(e *Entry) api.IndexedTransaction {
	s := e.Txn
	out := api.IndexedTransaction{
		ID:          s.ID,
		Type:        s.Type.String(),
		Round:       e.Round,
		Offset:      e.Offset + e.InnerBefore,
		Seconds:     e.Time.Time().Unix(),
		Sender:      s.Sender,
		Fee:         s.Fee,
		FirstValid:  s.FirstValid,
		LastValid:   s.LastValid,
		GenesisID:   s.GenesisID,
		GenesisHash: api.Present(s.GenesisHash[:]),
		Group:       api.Present(s.Group[:]),
		Lease:       api.Present(s.Lease[:]),
		Note:        s.Note,
		RekeyTo:     s.RekeyTo,
		AuthAddr:    s.AuthAddr,
		Closing:     e.Closing,
		Signature:   describeSignature(s),
	}
	switch {
	case s.Type == txn.Pay:
		out.Payment = &api.IndexedPayment{
			Receiver: s.Receiver,
			Amount:   s.Amount,
			CloseTo:  s.CloseTo,
			Closing:  e.Closing,
		}
	case s.Type == txn.KeyReg:
		out.KeyReg = describeKeys(cmp.Or(s.Keys, new(txn.Registration)))
	case s.Type == txn.AssetTransfer:
		out.Transfer = &api.IndexedTransfer{
			Asset:    s.Transfer.Asset,
			Amount:   s.Transfer.Amount,
			Sender:   s.Transfer.Sender,
			Receiver: s.Transfer.Receiver,
			CloseTo:  s.Transfer.CloseTo,
			Closing:  e.AssetClosing,
		}
	case s.Call != nil:
		out.Call = describeCall(&s.Transaction)
		out.CreatedApp, out.Logs = e.App, e.Logs
		out.Global, out.Locals = serve.DeltasOf(e.Changes)
		out.Inner = describeInner(e)
	case s.Freeze != nil:
		out.Freeze = &api.IndexedFreeze{Asset: s.Freeze.Asset, Account: s.Freeze.Account, Frozen: s.Freeze.Frozen}
	case s.Config != nil:
		out.Config = &api.IndexedConfig{Asset: s.Config.Asset}
		out.CreatedAsset = e.Asset
		if s.AssetAction() != txn.Destroys {
			out.Config.Params = new(serve.ParamsOf(&money.Asset{Creator: s.Sender, AssetParams: s.Config.Params}))
		}
	}
	return out
}

func describeInner(e *Entry) (all []api.IndexedTransaction) {
	for _, t := range e.Inner {
		inner := describe(e.under(t))
		inner.ID, inner.Signature = txn.ID{}, nil
		all = append(all, inner)
	}
	return all
}

func describeKeys(k *txn.Registration) *api.IndexedKeyReg {
	return &api.IndexedKeyReg{
		NonParticipating: k.NonParticipating,
		VoteKey:          api.Present(k.VoteKey[:]),
		SelectionKey:     api.Present(k.SelectionKey[:]),
		StateProofKey:    api.Present(k.StateProofKey[:]),
		First:            k.First,
		Last:             k.Last,
		Dilution:         k.Dilution,
	}
}

func describeSignature(s *txn.Signed) *api.IndexedSignature {
	out := &api.IndexedSignature{
		Sig:      api.Present(s.Sig[:]),
		Multisig: describeMultisig(s.Multisig),
		PQ:       describePQ(s.PQ),
	}
	if l := s.Logic; l != nil {
		out.Logic = &api.IndexedLogicSig{
			Program:  l.Program,
			Args:     l.Args,
			Sig:      api.Present(l.Sig[:]),
			Multisig: describeMultisig(l.BoundMultisig),
			PQ:       describePQ(l.PQ),
		}
	}
	return out
}

func describePQ(p *txn.PQSig) *api.IndexedPQSig {
	if p == nil {
		return nil
	}
	return &api.IndexedPQSig{Scheme: txn.PQScheme, Salt: p.Salt, Key: p.Key, Sig: p.Sig}
}

func describeMultisig(m *txn.Multisig) *api.IndexedMultisig {
	if m == nil {
		return nil
	}
	subsigs := api.Each(m.Subsigs, func(s txn.Subsig) api.IndexedSubsig {
		return api.IndexedSubsig{Key: s.Key[:], Sig: api.Present(s.Sig[:])}
	})
	return &api.IndexedMultisig{Version: txn.MultisigVersion, Threshold: m.Threshold, Subsigs: subsigs}
}
