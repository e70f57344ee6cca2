package contract

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/allot-ledger/allot/internal/base/textfile"
	"github.com/allot-ledger/allot/internal/chain/api"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/ledger/avm"
)

// compileFile names the file in each line of its error, as editors expect.
func compileFile(path string) (*avm.Program, error) {
	source, err := textfile.Read(path, avm.MaxSourceBytes)
	if err != nil {
		return nil, err
	}
	return assemble(path, source)
}

func assemble(path string, source []byte) (*avm.Program, error) {
	program, err := avm.Assemble(string(source))
	switch {
	case err == nil:
		return program, nil
	case json.Valid(source):
		return nil, fmt.Errorf("%s is JSON, not TEAL: "+
			"an ARC-56 or ARC-32 file has both programs, and is the FILE of `allot app deploy`", path)
	case isCompiled(source):
		return nil, fmt.Errorf("%s is a compiled program, not TEAL: "+
			"name its source, which `allot teal disassemble` can print", path)
	case errors.Is(err, avm.ErrNotTEAL) && slices.Contains([]string{".py", ".ts"}, filepath.Ext(path)):
		return nil, fmt.Errorf("%s:%w; compile it to TEAL first, as `algokit compile` does", path, err)
	}
	return nil, errors.New(path + ":" + strings.ReplaceAll(err.Error(), "\n", "\n"+path+":"))
}

// isCompiled also asks for a byte that is no text, since a tab or a line feed is a version, and letters are opcodes.
func isCompiled(file []byte) bool {
	isControl := func(r rune) bool { return r < ' ' && r != '\t' && r != '\n' && r != '\r' }
	_, err := avm.Disassemble(file)
	return err == nil && (!utf8.Valid(file) || bytes.ContainsFunc(file, isControl))
}

// doingNothing returns the default clear state program, of the same version as another program.
func doingNothing(like []byte) ([]byte, error) {
	version, _, err := avm.VersionOf(like)
	if err != nil {
		return nil, err
	}
	p, err := avm.Assemble(fmt.Sprintf("#pragma version %d\nint 1", version))
	if err != nil {
		return nil, err
	}
	return p.Code, nil
}

// keepOther completes an update that has one program with the other that the application has now.
func keepOther(c *txn.Call, now *api.AppParams) error {
	c.RejectVersion = now.Version + 1 // Or else this could undo an update that comes in between.
	if c.Approval == nil {
		c.Approval = now.Approval
	} else {
		c.Clear = now.Clear
		usual, err := doingNothing(now.Clear)
		if err == nil && bytes.Equal(now.Clear, usual) { // It does the same in the new version.
			c.Clear, err = doingNothing(c.Approval)
		}
		if err != nil {
			return err
		}
	}
	err := avm.CheckVersions(c)
	if err != nil {
		return fmt.Errorf("the new program does not go with the one that stays (%w): give both --approval and --clear",
			err)
	}
	return nil
}
