package vault

import (
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"

	"golang.org/x/crypto/chacha20poly1305"
	"golang.org/x/crypto/scrypt"
	"golang.org/x/text/unicode/norm"

	"github.com/allot-ledger/allot/internal/base/atomicfile"
	"github.com/allot-ledger/allot/internal/base/codec"
	"github.com/allot-ledger/allot/internal/base/textfile"
)

const (
	// Version is the version of a wallet's file.
	Version = 1
	// MaxFileBytes holds a wallet that is at every limit.
	MaxFileBytes = 16 << 20

	suffix    = ".wallet"
	saltBytes = 16
)

// Work is the base-2 logarithm of scrypt's cost, in KiB of memory.
type Work uint8

const (
	// DefaultWork takes 64 MiB, which a node can spare.
	DefaultWork Work = 16
	// TrivialWork is for keys that guard nothing.
	TrivialWork Work = 4
	maxWork     Work = 20
)

type fileKey [chacha20poly1305.KeySize]byte

// header is the part of a file that is in the clear.
type header struct {
	Version int    `json:"version"`
	Name    string `json:"name"`
	Work    Work   `json:"work"`
	Salt    []byte `json:"salt"`
}

type file struct {
	header
	Sealed []byte `json:"sealed"` // The nonce, and then the ciphertext.
	// Checksum tells damage from a wrong password, which the cipher cannot.
	Checksum uint32 `json:"checksum"`
}

func newHeader(name string, work Work) header {
	h := header{Version, name, work, make([]byte, saltBytes)}
	rand.Read(h.Salt)
	return h
}

func (h header) derive(password string) (fileKey, error) {
	// Keyboards differ in whether an accent is a letter of its own.
	key, err := scrypt.Key(norm.NFC.Bytes([]byte(password)), h.Salt, 1<<h.Work, 8, 1, len(fileKey{}))
	if err != nil {
		return fileKey{}, err
	}
	defer clear(key)
	return fileKey(key), nil
}

func (f *file) checksum() uint32 {
	return crc32.ChecksumIEEE(append(append([]byte{byte(f.Work)}, f.Salt...), f.Sealed...))
}

func writeFile(path string, h header, key *fileKey, c *contents) error {
	cipher, err := chacha20poly1305.NewX(key[:])
	if err != nil {
		return err
	}
	plain, nonce := c.encode(), make([]byte, cipher.NonceSize())
	defer clear(plain)
	rand.Read(nonce)
	f := file{header: h, Sealed: cipher.Seal(nonce, nonce, plain, nil)}
	f.Checksum = f.checksum()
	text, err := json.MarshalIndent(f, "", "  ")
	if err != nil {
		return err
	}
	return atomicfile.Write(path, append(text, '\n'), 0o600)
}

func readFile(path string) (*file, error) {
	text, err := textfile.Read(path, MaxFileBytes)
	if err != nil {
		return nil, err
	}
	f, err := parseFile(text)
	if err != nil {
		return nil, fmt.Errorf("the wallet %s %w", path, err)
	}
	return f, nil
}

func parseFile(text []byte) (*file, error) {
	f := new(file)
	switch err := json.Unmarshal(text, f); {
	case f.Version > Version: // First, since a newer format may fail in any other way.
		return nil, codec.CheckVersion(f.Version, Version)
	case err != nil:
		return nil, fmt.Errorf("is damaged: %w", err)
	case f.Version < 1 || f.Checksum != f.checksum() || len(f.Sealed) < chacha20poly1305.NonceSizeX:
		return nil, errors.New("is damaged: it fails its checksum")
	case f.Work < 1 || f.Work > maxWork:
		return nil, fmt.Errorf("has a work of %d, not 1 to %d", f.Work, maxWork)
	}
	return f, nil
}

func (f *file) open(key *fileKey) (contents, error) {
	cipher, err := chacha20poly1305.NewX(key[:])
	if err != nil {
		return contents{}, err
	}
	plain, err := cipher.Open(nil, f.Sealed[:cipher.NonceSize()], f.Sealed[cipher.NonceSize():], nil)
	if err != nil {
		return contents{}, ErrPassword
	}
	defer clear(plain)
	return decodeContents(plain)
}
