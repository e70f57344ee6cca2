package contract

import (
	"encoding/json"
	"errors"
	"regexp"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/algorand/avm-abi/abi"

	"github.com/allot-ledger/allot/internal/base"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/cli/session"
)

// quotedHex would pass for base64, and give other bytes than were meant.
var quotedHex = regexp.MustCompile(`"0x[0-9a-fA-F]+"`)

// asJSON lets people leave the quotes off a string, and name an account.
// A reference becomes its place in the call's list.
func asJSON(s *session.Session, c *txn.Call, kind, text string) (encoded, value string, err error) {
	if abi.IsTransactionType(kind) {
		return "", "", errors.New("of the transactions that a method can take, this command makes only pay; use an SDK")
	}
	if strings.Contains(kind, "byte") && !strings.Contains(kind, "string") && quotedHex.MatchString(text) {
		return "", "", errors.New("it looks like hexadecimal, but bytes are written in base64 or as a list of numbers")
	}
	if kind != "string" && kind != "address" && !abi.IsReferenceType(kind) {
		return kind, text, nil
	}
	text, err = unquoted(text)
	if err != nil {
		return "", "", err
	}
	switch kind {
	case "address":
		address, err := s.Account(text)
		return kind, strconv.Quote(address.String()), err
	case abi.AccountReferenceType:
		address, err := s.Account(text)
		c.Accounts = append(c.Accounts, address)
		return "uint8", strconv.Itoa(len(c.Accounts)), err
	case abi.ApplicationReferenceType:
		id, err := parseAppID(text)
		c.Apps = append(c.Apps, id)
		return "uint8", strconv.Itoa(len(c.Apps)), err
	case abi.AssetReferenceType:
		id, err := session.ParseAssetID(text)
		c.Assets = append(c.Assets, id)
		return "uint8", strconv.Itoa(len(c.Assets) - 1), err
	}
	quoted, err := json.Marshal(text)
	return kind, string(quoted), err
}

// unquoted reads text in double quotes as JSON does, and takes any other as it is.
func unquoted(text string) (string, error) {
	if !utf8.ValidString(text) {
		return "", errors.New("it is not UTF-8")
	}
	if len(text) < 2 || text[0] != '"' || text[len(text)-1] != '"' {
		return text, nil
	}
	const lengthBytes = 2
	encoded, err := base.EncodeABI("string", text)
	if err != nil {
		return "", err
	}
	return string(encoded[lengthBytes:]), nil
}
