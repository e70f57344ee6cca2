package txn

import (
	"errors"

	"github.com/tinylib/msgp/msgp"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/crypto/sig"
)

// MaxLogicArgs bounds the arguments of a logic signature.
const MaxLogicArgs = 255

// LogicSig is a program that authorizes a transaction. With none of the three signatures, the
// account is the program's own.
type LogicSig struct {
	Program []byte
	Args    [][]byte
	Sig     sig.Signature
	// Multisig signs the program, and BoundMultisig the multisig's address as well.
	Multisig, BoundMultisig *Multisig
}

const (
	keyLogic         = "\xa4lsig"
	keyLogicArgs     = "\xa3arg"
	keyProgram       = "\xa1l"
	keyBoundMultisig = "\xa5lmsig"
)

var logicKeys = []string{keyLogicArgs, keyProgram, keyBoundMultisig, keyMultisig, keySig}

func (r *reader) logicSig() *LogicSig {
	outer, l := r.beginFilled(keyLogic), new(LogicSig)
	l.Args = readList(r, keyLogicArgs, MaxLogicArgs, func() []byte { return r.bytesItem(keyLogicArgs, MaxProgramBytes) })
	l.Program = r.blob(keyProgram, MaxProgramBytes)
	before := r.fields
	if r.has(keyBoundMultisig) {
		l.BoundMultisig = r.multisig()
	}
	if r.has(keyMultisig) {
		l.Multisig = r.multisig()
	}
	r.array(keySig, l.Sig[:])
	signatures := before - r.fields
	switch r.endMap(outer, logicKeys); {
	case len(l.Program) == 0:
		r.failField(keyProgram, errors.New("is missing: the logic signature has no program"))
	case signatures > 1:
		r.fail(errors.New("its logic signature has more than one of sig, msig and lmsig"))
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
	w.array(keySig, l.Sig[:])
	return w.end()
}

// WithLogic returns t authorized by a program, for the account signer.
func (t *Transaction) WithLogic(l *LogicSig, signer base.Address) Signed {
	s := Signed{Transaction: *t, Logic: l}
	s.seal(signer)
	return s
}
