package index

import (
	"bytes"
	_ "embed"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger/money"
	"github.com/allot-ledger/allot/internal/serve"
)

//go:embed openapi.json
var openAPI []byte

type healthJSON struct {
	Available bool       `json:"db-available"`
	Migrating bool       `json:"is-migrating"`
	Message   string     `json:"message"`
	Round     base.Round `json:"round"`
	Version   string     `json:"version"`
	Data      healthData `json:"data"`
}

type healthData struct {
	FirstRound base.Round `json:"first-round"`
	FinalRound base.Round `json:"final-round"`
}

type lookupJSON struct {
	Round       base.Round      `json:"current-round"`
	Transaction transactionJSON `json:"transaction"`
}

type searchJSON struct {
	Round        base.Round        `json:"current-round"`
	Next         string            `json:"next-token,omitempty"`
	Transactions []transactionJSON `json:"transactions"`
}

type transactionJSON struct {
	ID           txn.ID         `json:"id,omitzero"`
	Type         string         `json:"tx-type"`
	Round        base.Round     `json:"confirmed-round"`
	Offset       uint32         `json:"intra-round-offset"`
	Seconds      int64          `json:"round-time"`
	Sender       base.Address   `json:"sender"`
	Fee          base.Amount    `json:"fee"`
	FirstValid   base.Round     `json:"first-valid"`
	LastValid    base.Round     `json:"last-valid"`
	GenesisID    string         `json:"genesis-id,omitempty"`
	GenesisHash  []byte         `json:"genesis-hash,omitempty"`
	Group        []byte         `json:"group,omitempty"`
	Lease        []byte         `json:"lease,omitempty"`
	Note         []byte         `json:"note,omitempty"`
	RekeyTo      base.Address   `json:"rekey-to,omitzero"`
	AuthAddr     base.Address   `json:"auth-addr,omitzero"`
	Closing      base.Amount    `json:"closing-amount"`
	Payment      *paymentJSON   `json:"payment-transaction,omitempty"`
	KeyReg       *keyRegJSON    `json:"keyreg-transaction,omitempty"`
	Config       *configJSON    `json:"asset-config-transaction,omitempty"`
	Transfer     *transferJSON  `json:"asset-transfer-transaction,omitempty"`
	Freeze       *freezeJSON    `json:"asset-freeze-transaction,omitempty"`
	CreatedAsset base.AssetID   `json:"created-asset-index,omitzero"`
	Signature    *signatureJSON `json:"signature,omitempty"`
	callEffectsJSON
	noRewardsJSON
}

type noRewardsJSON struct {
	Sender   int `json:"sender-rewards"`
	Receiver int `json:"receiver-rewards"`
	Close    int `json:"close-rewards"`
}

type configJSON struct {
	Asset  base.AssetID       `json:"asset-id"`
	Params *serve.AssetParams `json:"params,omitempty"`
}

type transferJSON struct {
	Asset    base.AssetID `json:"asset-id"`
	Amount   base.Units   `json:"amount"`
	Sender   base.Address `json:"sender,omitzero"`
	Receiver base.Address `json:"receiver"`
	CloseTo  base.Address `json:"close-to,omitzero"`
	Closing  base.Units   `json:"close-amount"`
}

type freezeJSON struct {
	Asset   base.AssetID `json:"asset-id"`
	Account base.Address `json:"address"`
	Frozen  bool         `json:"new-freeze-status"`
}

type paymentJSON struct {
	Receiver base.Address `json:"receiver"`
	Amount   base.Amount  `json:"amount"`
	CloseTo  base.Address `json:"close-remainder-to,omitzero"`
	Closing  base.Amount  `json:"close-amount"`
}

type keyRegJSON struct {
	NonParticipating bool       `json:"non-participation"`
	VoteKey          []byte     `json:"vote-participation-key,omitempty"`
	SelectionKey     []byte     `json:"selection-participation-key,omitempty"`
	StateProofKey    []byte     `json:"state-proof-key,omitempty"`
	First            base.Round `json:"vote-first-valid"`
	Last             base.Round `json:"vote-last-valid"`
	Dilution         uint64     `json:"vote-key-dilution"`
}

type signatureJSON struct {
	Sig      []byte        `json:"sig,omitempty"`
	Multisig *multisigJSON `json:"multisig,omitempty"`
	Logic    *logicJSON    `json:"logicsig,omitempty"`
}

type logicJSON struct {
	Program  []byte        `json:"logic"`
	Args     [][]byte      `json:"args,omitempty"`
	Sig      []byte        `json:"signature,omitempty"`
	Multisig *multisigJSON `json:"logic-multisig-signature,omitempty"`
}

type multisigJSON struct {
	Version   int          `json:"version"`
	Threshold uint8        `json:"threshold"`
	Subsigs   []subsigJSON `json:"subsignature"`
}

type subsigJSON struct {
	Key []byte `json:"public-key"`
	Sig []byte `json:"signature,omitempty"`
}

// present returns nil for an array of zeros, which stands for "none".
func present(array []byte) []byte {
	if len(bytes.TrimLeft(array, "\x00")) == 0 {
		return nil
	}
	return array
}

func describe(e *Entry) transactionJSON {
	s := e.Txn
	out := transactionJSON{
		ID: s.ID, Type: s.Type.String(), Round: e.Round, Offset: e.Offset + e.InnerBefore, Seconds: e.Time.Time().Unix(),
		Sender: s.Sender, Fee: s.Fee, FirstValid: s.FirstValid, LastValid: s.LastValid,
		GenesisID: s.GenesisID, GenesisHash: present(s.GenesisHash[:]), Group: present(s.Group[:]), Lease: present(s.Lease[:]),
		Note: s.Note, RekeyTo: s.RekeyTo, AuthAddr: s.AuthAddr, Closing: e.Closing, Signature: describeSignature(s),
	}
	switch k, t := s.Keys, &s.Transfer; {
	case s.Type == txn.Pay:
		out.Payment = &paymentJSON{s.Receiver, s.Amount, s.CloseTo, e.Closing}
	case k != nil:
		out.KeyReg = &keyRegJSON{k.NonParticipating, present(k.VoteKey[:]), present(k.SelectionKey[:]), present(k.StateProofKey[:]), k.First, k.Last, k.Dilution}
	case s.Type == txn.KeyReg:
		out.KeyReg = new(keyRegJSON)
	case s.Type == txn.AssetTransfer:
		out.Transfer = &transferJSON{t.Asset, t.Amount, t.Sender, t.Receiver, t.CloseTo, e.AssetClosing}
	case s.Call != nil:
		out.callEffectsJSON = describeCall(e)
	case s.Freeze != nil:
		out.Freeze = (*freezeJSON)(s.Freeze)
	case s.Config != nil:
		if out.Config, out.CreatedAsset = (&configJSON{Asset: s.Config.Asset}), e.Asset; s.AssetAction() != txn.Destroys {
			out.Config.Params = new(serve.ParamsOf(&money.Asset{Creator: s.Sender, AssetParams: s.Config.Params}))
		}
	}
	return out
}

func describeSignature(s *txn.Signed) *signatureJSON {
	out := &signatureJSON{Sig: present(s.Sig[:]), Multisig: describeMultisig(s.Multisig)}
	if l := s.Logic; l != nil {
		out.Logic = &logicJSON{l.Program, l.Args, present(l.Sig[:]), describeMultisig(l.BoundMultisig)}
	}
	return out
}

func describeMultisig(m *txn.Multisig) *multisigJSON {
	if m == nil {
		return nil
	}
	subsigs := make([]subsigJSON, len(m.Subsigs))
	for i := range subsigs {
		subsigs[i] = subsigJSON{m.Subsigs[i].Key[:], present(m.Subsigs[i].Sig[:])}
	}
	return &multisigJSON{txn.MultisigVersion, m.Threshold, subsigs}
}
