package session

import (
	"fmt"
	"strconv"

	"github.com/allot-ledger/allot/internal/base"
)

// ParseAppID reads an application's number.
func ParseAppID(text string) (base.AppID, error) {
	id, err := strconv.ParseUint(text, 10, 64)
	if err != nil || id == 0 {
		return 0, fmt.Errorf("%.40q is not an application's number, such as 1001", text)
	}
	return base.AppID(id), nil
}
