package cli

import (
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/allot-ledger/allot/internal/base/textfile"
)

// secretSource says where a secret may come from before the user is asked. An argument is never
// one: other users can see arguments, and shells remember them.
type secretSource struct{ file, flag, variable string }

func passphraseSource(file string) secretSource {
	return secretSource{file, "--passphrase-file", "ALLOT_PASSPHRASE"}
}

func mnemonicSource(file string) secretSource {
	return secretSource{file, "--mnemonic-file", "ALLOT_MNEMONIC"}
}

// readSecret takes a secret from the file, the environment, the terminal or a line of the input.
func readSecret(cmd *cobra.Command, from secretSource, prompt string) (secret string, typed bool, err error) {
	if from.file != "" {
		text, err := textfile.Read(from.file, maxSecretBytes)
		return strings.TrimRight(string(text), "\r\n"), false, err
	}
	if secret := os.Getenv(from.variable); secret != "" {
		return secret, false, nil
	}
	fd, typed := terminalOf(cmd.InOrStdin())
	if !typed {
		secret, err = awaitInput(cmd, func() (string, error) { return readLine(cmd.InOrStdin()) })
		if errors.Is(err, io.EOF) {
			err = fmt.Errorf("%s: there is no terminal to ask at, so give %s or set %s", prompt, from.flag, from.variable)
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

// confirmAtTerminal asks a question. A script is not asked, and counts as agreeing.
func confirmAtTerminal(cmd *cobra.Command, question string) error {
	if _, typed := terminalOf(cmd.InOrStdin()); !typed {
		return nil
	}
	fmt.Fprint(cmd.ErrOrStderr(), question, " [y/N] ")
	answer, err := awaitInput(cmd, func() (string, error) { return readLine(cmd.InOrStdin()) })
	if answer = strings.ToLower(strings.TrimSpace(answer)); err != nil || answer != "y" && answer != "yes" {
		return errors.New("cancelled: nothing was sent")
	}
	return nil
}

func terminalOf[Stream any](stream Stream) (fd int, ok bool) {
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
		case len(line) == maxSecretBytes:
			return "", fmt.Errorf("the line is longer than the limit of %d bytes", maxSecretBytes)
		}
	}
	return "", io.EOF
}
