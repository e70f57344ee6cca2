package session

import (
	"cmp"
	"crypto/x509"
	"fmt"
	"os"
	"strings"

	"github.com/allot-ledger/allot/internal/base/textfile"
)

// MaxCertificateBytes bounds a PEM file of certificates.
const MaxCertificateBytes = 1 << 20

// trust gives the client of an address the certificate authority that the user has chosen, if any.
func (s *Session) trust(address string, c interface{ TrustOnly(*x509.CertPool) }) error {
	file := cmp.Or(s.caFile, os.Getenv("ALLOT_CA_FILE"))
	if !strings.HasPrefix(strings.ToLower(address), "https://") {
		if s.caFile != "" { // The variable may be meant for other nodes.
			return fmt.Errorf("--ca-file is for a node with TLS, and %.80q does not begin with https://", address)
		}
		return nil
	}
	if file == "" {
		return nil
	}
	text, err := textfile.Read(file, MaxCertificateBytes)
	if err != nil {
		return fmt.Errorf("the certificate authority: %w", err)
	}
	authorities := x509.NewCertPool()
	if !authorities.AppendCertsFromPEM(text) {
		return fmt.Errorf("%s holds no PEM certificate", file)
	}
	c.TrustOnly(authorities)
	return nil
}
