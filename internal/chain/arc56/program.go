package arc56

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"github.com/allot-ledger/allot/internal/base/textfile"
)

// Program is what a file has of one. Any part may be missing.
type Program struct {
	// TEAL may have template variables.
	TEAL string
	Code []byte

	places map[int]Place
	// afterConstants says that the places are counted from the end of the blocks of constants, and first is then
	// the place of the next opcode.
	afterConstants bool
	first          int
}

// Place is where a program is at some byte. Any part may be unknown. Its texts are safe for a terminal.
type Place struct {
	// Message is what the contract says of a failure there.
	Message string `json:"message,omitempty"`
	// Source is a file and a line in the language that was compiled, and SourceText that line.
	Source     string `json:"source,omitempty"`
	SourceText string `json:"source_text,omitempty"`
	// Line is of the TEAL, from 1, and TEAL is that line.
	Line int    `json:"teal_line,omitempty"`
	TEAL string `json:"teal,omitempty"`
}

// maxShown bounds each text of a Place.
const maxShown = 300

func shown(text string) string {
	short := textfile.Shortened(strings.TrimSpace(text), maxShown)
	return printable(strings.ReplaceAll(short, "\t", " "))
}

func readProgram(source, code base64JSON, info *sourceInfoJSON, compiler string) (p Program, _ error) {
	teal, err := source.read()
	if err != nil {
		return p, fmt.Errorf("its source: %w", err)
	}
	p.TEAL = string(teal)
	p.Code, err = code.read()
	if err != nil {
		return p, fmt.Errorf("its bytecode: %w", err)
	}
	p.afterConstants = info.PCOffsetMethod == "cblocks"
	if !p.afterConstants && cmp.Or(info.PCOffsetMethod, "none") != "none" {
		return p, fmt.Errorf("its pcOffsetMethod is %.40q, and not none or cblocks", info.PCOffsetMethod)
	}
	if compiler != "puya" { // It follows the words of ARC-56, and TEALScript its sample code, which differs by one.
		p.first = 1
	}
	p.places = map[int]Place{}
	for _, s := range info.SourceInfo {
		place := Place{Message: shown(s.ErrorMessage), Source: shown(s.Source), Line: max(s.Teal, 0)}
		for _, pc := range s.PC {
			p.places[pc] = place
		}
	}
	return p, nil
}

// The opcodes that hold a program's constants.
const (
	intcblock  = 0x20
	bytecblock = 0x26
)

// ConstantsEnd returns how many bytes a program's version and the blocks of constants after it take.
// Programs that differ only in their template values are the same from there on.
func ConstantsEnd(code []byte) int {
	_, end := binary.Uvarint(code)
	for end > 0 && end < len(code) && (code[end] == intcblock || code[end] == bytecblock) {
		count, n := binary.Uvarint(code[end+1:])
		at := end + 1 + n
		for ; n > 0 && count > 0; count-- {
			var item uint64
			item, n = binary.Uvarint(code[at:])
			at += n
			if code[end] == bytecblock && item > uint64(len(code)-at) {
				return end
			} else if code[end] == bytecblock {
				at += int(item)
			}
		}
		if n <= 0 {
			return end
		}
		end = at
	}
	return max(end, 0)
}

// Place returns what the file says of a byte of the code that runs. Only some compilers give the lines;
// ledger/locate finds them for any, and checks that the file is of that code.
func (p *Program) Place(code []byte, pc int) Place {
	if p.afterConstants {
		pc += p.first - ConstantsEnd(code)
	}
	return p.places[pc]
}

// Lines is TEAL, split into lines.
type Lines []string

// SplitLines splits TEAL.
func SplitLines(teal string) Lines { return strings.Split(textfile.WithLineFeeds(teal), "\n") }

// sourceComment is how compilers say where the next opcodes come from.
var sourceComment = regexp.MustCompile(`^// (\S.*\.(?:ts|py):)(\d+)(?:-\d+)?$`)

// maxLookBack is how many lines before an opcode its compiler's comment may be.
const maxLookBack = 400

// Describe completes a place that has a line of the TEAL, from that line and the comments before it.
func (l Lines) Describe(p Place) Place {
	if p.Line < 1 || p.Line > len(l) {
		return p
	}
	p.TEAL = shown(l[p.Line-1])
	for i := p.Line - 2; i >= max(0, p.Line-maxLookBack); i-- {
		line := strings.TrimSpace(l[i])
		if strings.HasSuffix(line, ":") && !strings.HasPrefix(line, "//") {
			break // A label can be reached from anywhere, so the comments before it are of other code.
		}
		if len(line) > maxShown || !strings.HasPrefix(line, "// ") {
			continue
		}
		if found := sourceComment.FindStringSubmatch(line); found != nil {
			quoted := l.commentsFrom(i + 1)
			p.Source = cmp.Or(p.Source, shown(found[1]+found[2]))
			// The file may name a later line of the statement that is quoted, or else another one.
			first, _ := strconv.Atoi(found[2])
			named, _ := strconv.Atoi(strings.TrimPrefix(p.Source, shown(found[1])))
			if first <= named && named < first+len(quoted) {
				p.SourceText = shown(strings.Join(quoted, " "))
			}
			break
		}
	}
	return p
}

func (l Lines) commentsFrom(first int) (texts []string) {
	for _, line := range l[first:min(len(l), first+maxLookBack)] {
		text, isComment := strings.CutPrefix(strings.TrimSpace(line), "//")
		if !isComment || len(text) > maxShown || sourceComment.MatchString("//"+text) {
			break
		}
		texts = append(texts, strings.TrimSpace(text))
	}
	return texts
}

// Remark returns the comment at the end of a line, or else one that is alone on the line before. Lines count from 1.
func (l Lines) Remark(line int) string {
	if line < 1 || line > len(l) {
		return ""
	}
	all, comment := words(l[line-1])
	if comment == "" && len(all) == 1 && line > 1 {
		if before, remark := words(l[line-2]); len(before) == 0 {
			comment = remark
		}
	}
	return shown(comment)
}

// Statement returns the instruction that begins at a byte of a line, with its comment if it is alone there.
func (l Lines) Statement(line, column int) string {
	if line < 1 || line > len(l) || column > len(l[line-1]) {
		return ""
	}
	text := l[line-1][column:]
	all, _ := words(text)
	for i, w := range all {
		next := len(text)
		if i+1 < len(all) {
			next = all[i+1].start
		}
		if strings.HasPrefix(strings.TrimSpace(text[w.end:next]), ";") {
			return shown(text[:w.end])
		}
	}
	if len(all) > 0 && strings.TrimSpace(l[line-1][:column]) != "" {
		text = text[:all[len(all)-1].end]
	}
	return shown(text)
}
