package txn

import (
	"errors"
	"fmt"
	"strings"

	"github.com/allot-ledger/allot/internal/base"
)

// Limits on an asset's parameters.
const (
	MaxDecimals       = 19
	MaxAssetNameBytes = 32
	MaxUnitNameBytes  = 8
	MaxAssetURLBytes  = 96
	// maxAssetText is what the decoder takes, so that Check can name the text that is too long.
	maxAssetText = 1024
)

// AssetParams describe an asset. Its names and URL are a stranger's bytes, which need not be UTF-8.
type AssetParams struct {
	Total               base.Units
	Decimals            uint32
	DefaultFrozen       bool
	UnitName, Name, URL string
	MetadataHash        [32]byte
	Roles
}

// Roles are all that can change of an asset. One that is zero stays so.
type Roles struct{ Manager, Reserve, Freeze, Clawback base.Address }

// Config creates an asset if Asset is 0, destroys it if Params are zero, and otherwise changes its roles.
type Config struct {
	Asset  base.AssetID
	Params AssetParams
}

// Transfer moves units of an asset. One of nothing to its own sender opts them in.
type Transfer struct {
	Asset  base.AssetID
	Amount base.Units
	// Sender is zero unless the units are clawed back from that account.
	Sender, Receiver, CloseTo base.Address
}

// Freeze freezes or thaws one account's holding.
type Freeze struct {
	Asset   base.AssetID
	Account base.Address
	Frozen  bool
}

const (
	keyUnits         = "\xa4aamt"
	keyAssetClose    = "\xa6aclose"
	keyFrozen        = "\xa4afrz"
	keyAssetParams   = "\xa4apar"
	keyAssetReceiver = "\xa4arcv"
	keyAssetSender   = "\xa4asnd"
	keyConfigAsset   = "\xa4caid"
	keyFreezeAccount = "\xa4fadd"
	keyFreezeAsset   = "\xa4faid"
	keyTransferAsset = "\xa4xaid"

	keyMetadata      = "\xa2am"
	keyAssetName     = "\xa2an"
	keyURL           = "\xa2au"
	keyClawback      = "\xa1c"
	keyDecimals      = "\xa2dc"
	keyDefaultFrozen = "\xa2df"
	keyFreezer       = "\xa1f"
	keyManager       = "\xa1m"
	keyReserve       = "\xa1r"
	keyTotal         = "\xa1t"
	keyUnitName      = "\xa2un"
)

func (r *reader) assetParams(p *AssetParams) {
	outer := r.beginFilled(keyAssetParams)
	r.array(keyMetadata, p.MetadataHash[:])
	p.Name, p.URL = r.text(keyAssetName, maxAssetText), r.text(keyURL, maxAssetText)
	r.array(keyClawback, p.Clawback[:])
	p.Decimals, p.DefaultFrozen = r.number32(keyDecimals), r.flag(keyDefaultFrozen)
	r.array(keyFreezer, p.Freeze[:])
	r.array(keyManager, p.Manager[:])
	r.array(keyReserve, p.Reserve[:])
	p.Total, p.UnitName = base.Units(r.number(keyTotal)), r.text(keyUnitName, maxAssetText)
	r.endMap(outer, paramKeys)
}

// Append appends p as MessagePack.
func (p *AssetParams) Append(b []byte) []byte {
	w := beginMap(b)
	w.array(keyMetadata, p.MetadataHash[:])
	w.text(keyAssetName, p.Name)
	w.text(keyURL, p.URL)
	w.array(keyClawback, p.Clawback[:])
	w.number(keyDecimals, uint64(p.Decimals))
	w.flag(keyDefaultFrozen, p.DefaultFrozen)
	w.array(keyFreezer, p.Freeze[:])
	w.array(keyManager, p.Manager[:])
	w.array(keyReserve, p.Reserve[:])
	w.number(keyTotal, uint64(p.Total))
	w.text(keyUnitName, p.UnitName)
	return w.end()
}

// DecodeAssetParams reads what Append wrote, and keeps no pointer into b.
func DecodeAssetParams(b []byte) (p AssetParams, err error) {
	if string(b) == "\x80" { // An asset may be created with no parameter at all.
		return p, nil
	}
	r := reader{input: b}
	r.assetParams(&p)
	if len(r.rest()) > 0 {
		r.fail(errors.New("there are bytes after an asset's parameters"))
	}
	p.Name, p.URL, p.UnitName = strings.Clone(p.Name), strings.Clone(p.URL), strings.Clone(p.UnitName)
	return p, r.err
}

// Check refuses parameters that are over a limit.
func (p *AssetParams) Check() error {
	switch {
	case len(p.Name) > MaxAssetNameBytes:
		return fmt.Errorf("transaction asset name too big: %d > %d", len(p.Name), MaxAssetNameBytes)
	case len(p.UnitName) > MaxUnitNameBytes:
		return fmt.Errorf("transaction asset unit name too big: %d > %d", len(p.UnitName), MaxUnitNameBytes)
	case len(p.URL) > MaxAssetURLBytes:
		return fmt.Errorf("transaction asset url too big: %d > %d", len(p.URL), MaxAssetURLBytes)
	case p.Decimals > MaxDecimals:
		return fmt.Errorf("transaction asset decimals is too high (max is %d)", MaxDecimals)
	}
	return nil
}

var errNoAsset = errors.New("asset ID cannot be zero")

func (t *Transfer) check() error {
	switch {
	case t.Asset == 0 && t.Amount != 0:
		return errNoAsset
	case !t.Sender.IsZero() && !t.CloseTo.IsZero():
		return errors.New("cannot close asset by clawback")
	}
	return nil
}

func (f *Freeze) check() error {
	switch {
	case f.Asset == 0:
		return errNoAsset
	case f.Account.IsZero():
		return errors.New("freeze account cannot be empty")
	}
	return nil
}

// NamedAsset returns the asset that t names, which is 0 if t creates one or is of another type.
func (t *Transaction) NamedAsset() base.AssetID {
	switch {
	case t.Config != nil:
		return t.Config.Asset
	case t.Freeze != nil:
		return t.Freeze.Asset
	}
	return t.Transfer.Asset
}

// AssetAction is what a transaction does with an asset, in a word that people read.
type AssetAction string

// The actions.
const (
	Creates    AssetAction = "create"
	Configures AssetAction = "configure"
	Destroys   AssetAction = "destroy"
	OptsIn     AssetAction = "opt-in"
	Transfers  AssetAction = "transfer"
	ClawsBack  AssetAction = "clawback"
	Freezes    AssetAction = "freeze"
	Thaws      AssetAction = "thaw"
)

// AssetAction returns what t does, or nothing if it is not about an asset.
func (t *Transaction) AssetAction() AssetAction {
	switch x := &t.Transfer; {
	case t.Config != nil && t.Config.Asset == 0:
		return Creates
	case t.Config != nil && t.Config.Params == AssetParams{}:
		return Destroys
	case t.Config != nil:
		return Configures
	case t.Freeze != nil && t.Freeze.Frozen:
		return Freezes
	case t.Freeze != nil:
		return Thaws
	case t.Type != AssetTransfer:
		return ""
	case !x.Sender.IsZero():
		return ClawsBack
	case x.Amount == 0 && x.Receiver == t.Sender && x.CloseTo.IsZero():
		return OptsIn
	}
	return Transfers
}
