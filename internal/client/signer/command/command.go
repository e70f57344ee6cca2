// Package command signs through a program of the user's choice. docs/guides/signers.md specifies what that must do.
package command

import (
	"bytes"
	"context"
	"crypto/ed25519"
	"crypto/x509"
	"encoding/base64"
	"encoding/pem"
	"errors"
	"fmt"
	"io"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"time"
	"unicode/utf8"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/base/textfile"
	"github.com/allot-ledger/allot/internal/client/signer"
	"github.com/allot-ledger/allot/internal/crypto/sig"
)

const (
	// DefaultTimeout leaves a person time to type a PIN or to approve.
	DefaultTimeout = 2 * time.Minute
	// MaxTimeout bounds the timeout that a user may choose.
	MaxTimeout = time.Hour
	// MaxArguments and MaxArgumentBytes bound each key's command.
	MaxArguments     = 64
	MaxArgumentBytes = 1 << 10

	// pipeDelay is how long a program's children may keep its output open after it has ended.
	pipeDelay = time.Second
)

// Program is a signer command, as the wallet keeps it.
type Program struct {
	// Path is absolute, so that neither the PATH nor the current folder decides later what runs.
	Path    string   `json:"path"`
	Args    []string `json:"args,omitempty"`
	Seconds uint32   `json:"timeout_seconds"`
}

// Find looks a program up as a shell would.
func Find(name string, args []string, timeout time.Duration) (Program, error) {
	path, err := exec.LookPath(name)
	if err == nil {
		path, err = filepath.Abs(path)
	}
	if err != nil && strings.Contains(name, " ") {
		// It is not quoted, as what follows the space may be a PIN.
		return Program{}, errors.New("the signer is one program, and no shell runs it: put its arguments after --")
	} else if err != nil {
		return Program{}, fmt.Errorf("the signer cannot be run: %w", err)
	}
	if timeout%time.Second != 0 || timeout < time.Second || timeout > MaxTimeout {
		return Program{}, errTimeout
	}
	p := Program{path, args, uint32(timeout / time.Second)}
	return p, p.Check()
}

var errTimeout = fmt.Errorf("a signer's timeout is a whole number of seconds, from 1s to %s", MaxTimeout)

func (p Program) timeout() time.Duration { return time.Duration(p.Seconds) * time.Second }

// Check reports whether p is within the limits.
func (p Program) Check() error {
	isUnfit := func(arg string) bool { return len(arg) > MaxArgumentBytes || !utf8.ValidString(arg) }
	switch {
	case !filepath.IsAbs(p.Path):
		return errors.New("the path of its signer is not absolute")
	case p.Seconds == 0 || p.timeout() > MaxTimeout:
		return errTimeout
	case len(p.Args) > MaxArguments || slices.ContainsFunc(p.Args, isUnfit):
		return fmt.Errorf("a signer has at most %d arguments, each at most %d bytes of UTF-8",
			MaxArguments, MaxArgumentBytes)
	}
	return nil
}

// Keeper is a signer.Keeper that runs a program.
type Keeper struct {
	Program Program
	// Remarks receives what the program writes to its standard error, as lines of plain text.
	Remarks io.Writer

	running sync.Mutex // A token may allow one session, and a terminal has room for one question.
}

// Close does nothing, since the program has ended after each call.
func (k *Keeper) Close() {}

// Address asks the program for its public key.
func (k *Keeper) Address(ctx context.Context) (base.Address, error) {
	text, err := k.run(ctx, "public-key", nil)
	if err != nil {
		return base.Address{}, err
	}
	raw, err := base64.StdEncoding.DecodeString(strings.TrimSpace(text))
	if block, _ := pem.Decode([]byte(text)); block != nil {
		raw, err = block.Bytes, nil
	}
	if parsed, notDER := x509.ParsePKIXPublicKey(raw); notDER == nil {
		raw, _ = parsed.(ed25519.PublicKey)
	}
	if err != nil || len(raw) != len(base.Address{}) {
		return base.Address{}, fmt.Errorf("%s printed no public key of Ed25519: that is 32 bytes in base64, or PEM",
			k.name())
	}
	return base.Address(raw), nil
}

// Sign runs the program once for all messages.
func (k *Keeper) Sign(ctx context.Context, messages [][]byte) (signatures []sig.Signature, err error) {
	var input []byte
	for _, message := range messages {
		input = append(base64.StdEncoding.AppendEncode(input, message), '\n')
	}
	text, err := k.run(ctx, "sign", input)
	if err != nil {
		return nil, err
	}
	for line := range strings.Lines(strings.TrimSpace(text)) {
		signature, err := signer.ParseSignature(strings.TrimSpace(line))
		if err != nil {
			return nil, fmt.Errorf("line %d from %s is no signature: %w", len(signatures)+1, k.name(), err)
		}
		signatures = append(signatures, signature)
	}
	return signatures, nil
}

func (k *Keeper) name() string { return textfile.Printable(filepath.Base(k.Program.Path)) }

func (k *Keeper) run(ctx context.Context, verb string, input []byte) (string, error) {
	k.running.Lock()
	defer k.running.Unlock()
	ctx, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	late := fmt.Errorf("it took longer than its timeout of %s", k.Program.timeout())
	ctx, cancel := context.WithTimeoutCause(ctx, k.Program.timeout(), late)
	defer cancel()

	answer, remarks := &boundedAnswer{stop: stop}, &remarks{out: k.Remarks, speaker: k.name()}
	cmd := exec.CommandContext(ctx, k.Program.Path, slices.Concat(k.Program.Args, []string{verb})...)
	cmd.Dir = filepath.Dir(k.Program.Path)
	cmd.Env = slices.DeleteFunc(cmd.Environ(), isAllots)
	cmd.Stdin, cmd.Stdout, cmd.Stderr, cmd.WaitDelay = bytes.NewReader(input), answer, remarks, pipeDelay
	err := cmd.Run()
	remarks.flush()
	if ctx.Err() != nil {
		err = context.Cause(ctx)
	}
	// A program may leave an agent behind, which holds its pipes.
	if err != nil && !errors.Is(err, exec.ErrWaitDelay) {
		return "", fmt.Errorf("the signer %s failed: %w", k.name(), err)
	}
	return strings.TrimPrefix(string(answer.text), "\uFEFF"), nil
}

// isAllots finds this program's variables, among which are passphrases and tokens that are not the signer's business.
func isAllots(assignment string) bool {
	return strings.HasPrefix(strings.ToUpper(assignment), "ALLOT_")
}
