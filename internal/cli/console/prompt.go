package console

import (
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/allot-ledger/allot/internal/base/textfile"
	"github.com/allot-ledger/allot/internal/crypto/mnemonic"
	"github.com/allot-ledger/allot/internal/crypto/sig"
)

// MaxSecretBytes bounds a token, a passphrase or a mnemonic.
const MaxSecretBytes = 4 << 10

// SecretSource says where a secret may come from before the user is asked. An argument is never
// one: other users can see arguments, and shells remember them.
type SecretSource struct{ file, flag, variable string }

// PassphraseSource is the source of a passphrase, given the value of its flag.
func PassphraseSource(file string) SecretSource {
	return SecretSource{file, "--passphrase-file", "ALLOT_PASSPHRASE"}
}

// MnemonicVariable may hold 25 words.
const MnemonicVariable = "ALLOT_MNEMONIC"

func mnemonicSource(file string) SecretSource {
	return SecretSource{file, "--mnemonic-file", MnemonicVariable}
}

// ReadSecret takes a secret from the file, the environment, the terminal or a line of the input.
func ReadSecret(cmd *cobra.Command, from SecretSource, prompt string) (secret string, typed bool, err error) {
	if from.file != "" {
		text, err := textfile.Read(from.file, MaxSecretBytes)
		return strings.TrimRight(string(text), "\r\n"), false, err
	}
	if secret := os.Getenv(from.variable); secret != "" {
		return secret, false, nil
	}
	fd, typed := TerminalOf(cmd.InOrStdin())
	if !typed {
		secret, err = awaitInput(cmd, func() (string, error) { return readLine(cmd.InOrStdin()) })
		if errors.Is(err, io.EOF) {
			err = fmt.Errorf("%s: there is no terminal to ask at, so give %s or set %s",
				prompt, from.flag, from.variable)
		}
		return secret, false, err
	}
	// An interrupt would leave the terminal without its echo.
	state, err := term.GetState(fd)
	if err != nil {
		return "", true, err
	}
	fmt.Fprint(cmd.ErrOrStderr(), prompt, ": ")
	defer fmt.Fprintln(cmd.ErrOrStderr())
	secret, err = awaitInput(cmd, func() (string, error) {
		line, err := term.ReadPassword(fd)
		return string(line), err
	})
	return secret, true, errors.Join(err, term.Restore(fd, state))
}

// Confirm asks a question. A script is not asked, and counts as agreeing.
func Confirm(cmd *cobra.Command, question string) error {
	if _, typed := TerminalOf(cmd.InOrStdin()); !typed {
		return nil
	}
	fmt.Fprint(cmd.ErrOrStderr(), question, " [y/N] ")
	answer, err := awaitInput(cmd, func() (string, error) { return readLine(cmd.InOrStdin()) })
	if answer = strings.ToLower(strings.TrimSpace(answer)); err != nil || answer != "y" && answer != "yes" {
		return errors.New("cancelled: nothing was sent")
	}
	return nil
}

// Consent asks at a terminal, and anywhere else takes only --yes.
func Consent(cmd *cobra.Command, yes bool, question string) error {
	if yes {
		return nil
	}
	if _, typed := TerminalOf(cmd.InOrStdin()); !typed {
		return errors.New("nothing was done, since there is no terminal to ask at: add --yes to consent")
	}
	return Confirm(cmd, question)
}

// TerminalOf returns the descriptor of a stream, and whether it is a terminal.
func TerminalOf[Stream any](stream Stream) (fd int, ok bool) {
	file, ok := any(stream).(*os.File)
	if !ok {
		return 0, false
	}
	return int(file.Fd()), term.IsTerminal(int(file.Fd()))
}

// awaitInput lets a signal end the command while read blocks.
func awaitInput(cmd *cobra.Command, read func() (string, error)) (string, error) {
	var text string
	done := make(chan error, 1)
	go func() {
		var err error
		text, err = read()
		done <- err
	}()
	select {
	case err := <-done:
		return text, err
	case <-cmd.Context().Done():
		return "", errors.New("interrupted")
	}
}

// readLine reads no further than the line's end, so that the next question gets the next line.
func readLine(in io.Reader) (string, error) {
	var line []byte
	for b := make([]byte, 1); in != nil; line = append(line, b[0]) {
		_, err := io.ReadFull(in, b)
		switch {
		case errors.Is(err, io.EOF) && len(line) > 0, b[0] == '\n':
			return strings.TrimSuffix(string(line), "\r"), nil
		case err != nil:
			return "", err
		case len(line) == MaxSecretBytes:
			return "", fmt.Errorf("the line is longer than the limit of %d bytes", MaxSecretBytes)
		}
	}
	return "", io.EOF
}

// ReadMnemonic takes 25 words as ReadSecret takes a secret.
func ReadMnemonic(cmd *cobra.Command, file string) (sig.Seed, error) {
	words, typed, err := ReadSecret(cmd, mnemonicSource(file), "The 25 words")
	// Words pasted on several lines must not be left for the shell to run and remember.
	for line := words; typed && err == nil && line != "" && mnemonic.Count(words) < mnemonic.Words &&
		len(words) < MaxSecretBytes; {
		prompt := fmt.Sprintf("From word %d on, or Enter to stop", mnemonic.Count(words)+1)
		line, _, err = ReadSecret(cmd, mnemonicSource(file), prompt)
		words += " " + line
	}
	if err != nil {
		return sig.Seed{}, err
	}
	return mnemonic.ToSeed(words)
}
