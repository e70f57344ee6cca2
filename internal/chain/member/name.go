package member

import (
	"fmt"
	"regexp"
	"strings"
)

// MaxNameBytes keeps a name from looking like an address or a node's ID.
const MaxNameBytes = 32

// validName is ASCII, so that no letter can pose as another script's, and no version of Unicode decides a block.
var validName = regexp.MustCompile(`^[A-Za-z0-9]+([ .&_-]{1,3}[A-Za-z0-9]+)*$`)

// CheckName reports whether the authority can give a name.
func CheckName(name string) error {
	if len(name) > MaxNameBytes || !validName.MatchString(name) {
		return fmt.Errorf(`the name %.40q is not at most %d ASCII letters and digits, `+
			`with spaces, ".", "&", "_" or "-" between them`, name, MaxNameBytes)
	}
	return nil
}

var lookAlikes = strings.NewReplacer("0", "o", "1", "l", "i", "l", "rn", "m", "vv", "w")

// Likeness is the same for names that a reader could take for each other, such as "Acme 1" and "acrne-l".
func Likeness(name string) string {
	var kept []byte
	for _, b := range []byte(name) {
		switch {
		case 'A' <= b && b <= 'Z':
			kept = append(kept, b-'A'+'a')
		case 'a' <= b && b <= 'z' || '0' <= b && b <= '9':
			kept = append(kept, b)
		}
	}
	return lookAlikes.Replace(string(kept))
}
