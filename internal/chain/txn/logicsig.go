package txn

import (
	"crypto/sha512"
	"errors"
	"fmt"
	"slices"

	"github.com/tinylib/msgp/msgp"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/rules"
	"github.com/allot-ledger/allot/internal/crypto/sig"
)

// MaxLogicArgs bounds the arguments of a logic signature.
const MaxLogicArgs = 255

// LogicSig is a program that authorizes a transaction. With none of the four signatures, the
// account is the program's own.
type LogicSig struct {
	Program []byte
	Args    [][]byte
	Sig     sig.Signature
	// Multisig signs the program, and BoundMultisig the multisig's address as well.
	Multisig, BoundMultisig *Multisig
	PQ                      *PQSig
}

const (
	keyLogic         = "\xa4lsig"
	keyLogicArgs     = "\xa3arg"
	keyProgram       = "\xa1l"
	keyBoundMultisig = "\xa5lmsig"
)

func (r *reader) logicSig() *LogicSig {
	outer, l := r.beginFilled(keyLogic), new(LogicSig)
	l.Args = readList(r, keyLogicArgs, MaxLogicArgs, func() []byte {
		return r.bytesItem(keyLogicArgs, MaxProgramBytes)
	})
	l.Program = r.blob(keyProgram, MaxProgramBytes)
	before := r.fields
	if r.has(keyBoundMultisig) {
		l.BoundMultisig = r.multisig()
	}
	if r.has(keyMultisig) {
		l.Multisig = r.multisig()
	}
	l.PQ = r.pqSig()
	r.array(keySig, l.Sig[:])
	signatures := before - r.fields
	r.endMap(outer, logicKeys)
	switch {
	case len(l.Program) == 0:
		r.failField(keyProgram, errors.New("is missing: the logic signature has no program"))
	case signatures > 1:
		r.fail(errors.New("its logic signature has more than one of sig, msig, lmsig and pqsig"))
	}
	return l
}

func (l *LogicSig) append(b []byte) []byte {
	w := beginMap(b)
	writeList(&w, keyLogicArgs, l.Args, msgp.AppendBytes)
	w.blob(keyProgram, l.Program)
	if l.BoundMultisig != nil {
		w.b = l.BoundMultisig.append(w.key(keyBoundMultisig))
	}
	if l.Multisig != nil {
		w.b = l.Multisig.append(w.key(keyMultisig))
	}
	w.pqSig(l.PQ)
	w.array(keySig, l.Sig[:])
	return w.end()
}

// WithLogic returns t authorized by a program, for the account signer.
func (t *Transaction) WithLogic(l *LogicSig, signer base.Address) Signed {
	s := Signed{Transaction: *t, Logic: l}
	s.seal(signer)
	return s
}

// Limits on logic signatures.
const (
	// LogicBytes is what each member adds to the bytes of programs that its group's fees cover,
	// and to the bytes that their arguments may have.
	LogicBytes = 1000
	// MaxLogicBytes is the longest program.
	MaxLogicBytes = 16_000
)

var programPrefix = []byte("Program")

// ProgramAddress returns the address of the account that a program controls as a logic signature.
func ProgramAddress(program []byte) base.Address {
	return sha512.Sum512_256(slices.Concat(programPrefix, program))
}

// checkSigners reports whether l may speak for an account, if its signatures verify and its program approves.
func (l *LogicSig) checkSigners(authorizer base.Address) error {
	switch {
	case l.Multisig != nil:
		return errors.New("LogicSig Msig field not supported: sign as lmsig, which holds for only one multisig account")
	case l.BoundMultisig != nil:
		return checkMultisig(l.BoundMultisig, authorizer)
	case l.PQ != nil:
		return l.PQ.checkSigner(authorizer)
	case l.Sig == sig.Signature{} && ProgramAddress(l.Program) != authorizer:
		return fmt.Errorf("LogicNot signed and not a Logic-only account: its program has the address %s, not %s",
			ProgramAddress(l.Program), authorizer)
	}
	return nil
}

// addSignatures adds those of Ed25519 with which an account delegates to l, and returns their number.
func (l *LogicSig) addSignatures(authorizer base.Address, batch *sig.Batch) int {
	switch {
	case l.BoundMultisig != nil:
		return l.BoundMultisig.addSignatures(append([]byte("MsigProgram"), authorizer[:]...), l.Program, batch)
	case l.Sig != sig.Signature{}:
		batch.Add(sig.PublicKey(authorizer), l.Sig, programPrefix, l.Program)
		return 1
	}
	return 0
}

// Setting is what a logic signature can learn of its network, and a vote can change.
type Setting struct {
	MinFee, MinBalance base.Amount
	Version            rules.Version
}

// Approval says that a group's logic signatures approve it in some setting, and with what work.
type Approval struct {
	Setting
	Work int64
}

// Approval returns what Approve was given last, or nil.
func (g *Group) Approval() *Approval { return g.approval.Load() }

// Approve spares the next evaluation the running of the logic signatures.
func (g *Group) Approve(a *Approval) { g.approval.Store(a) }
