package transit

import (
	"cmp"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"io/fs"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"github.com/allot-ledger/allot/internal/base/textfile"
)

const (
	defaultTimeout      = time.Minute
	maxTokenBytes       = 8 << 10
	maxCertificateBytes = 1 << 20
)

// vault is a server, as the variables of Vault's own command describe it.
type vault struct {
	address          *url.URL
	token, namespace string
	web              *http.Client
}

func vaultFromEnvironment() (v *vault, err error) {
	v = &vault{namespace: strings.TrimSpace(os.Getenv("VAULT_NAMESPACE"))}
	if v.address, err = serverAddress(); err != nil {
		return nil, err
	}
	if v.token, err = findToken(); err != nil {
		return nil, err
	}
	if !isWord(v.token) || !isWord(v.namespace) {
		return nil, errors.New("the token for Vault, and VAULT_NAMESPACE, must each be one word of ASCII")
	}
	secure, err := tlsSettings()
	if err != nil {
		return nil, err
	}
	v.web = &http.Client{
		Transport: &http.Transport{Proxy: http.ProxyFromEnvironment, TLSClientConfig: secure},
		// Go would carry the token's header to whatever host a redirect names.
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}
	v.web.Timeout, err = timeout()
	return v, err
}

func isWord(text string) bool {
	return !strings.ContainsFunc(text, func(r rune) bool { return r <= ' ' || r > '~' })
}

func serverAddress() (*url.URL, error) {
	text := strings.TrimSpace(cmp.Or(os.Getenv("VAULT_AGENT_ADDR"), os.Getenv("VAULT_ADDR")))
	if text == "" {
		return nil, errors.New("the key is in Vault, but VAULT_ADDR is not set")
	}
	u, err := url.Parse(text)
	isWeb := err == nil && (u.Scheme == "http" || u.Scheme == "https")
	if !isWeb || u.Hostname() == "" || u.User != nil || u.RawQuery != "" || u.Fragment != "" {
		// It is not quoted, as it may hold a password.
		return nil, errors.New("VAULT_ADDR, or VAULT_AGENT_ADDR, is not an address such as https://vault.example:8200")
	}
	return u, nil
}

// findToken may find none, since Vault's proxy can add its own.
func findToken() (string, error) {
	if token := strings.TrimSpace(os.Getenv("VAULT_TOKEN")); token != "" {
		return token, nil
	}
	home, _ := os.UserHomeDir()
	if home == "" {
		return "", nil
	}
	text, err := textfile.Read(filepath.Join(home, ".vault-token"), maxTokenBytes)
	if errors.Is(err, fs.ErrNotExist) {
		return "", nil
	}
	return strings.TrimSpace(string(text)), err
}

func timeout() (time.Duration, error) {
	text := os.Getenv("VAULT_CLIENT_TIMEOUT")
	if text == "" {
		return defaultTimeout, nil
	}
	if _, err := strconv.Atoi(text); err == nil {
		text += "s"
	}
	limit, err := time.ParseDuration(text)
	if err != nil || limit <= 0 {
		return 0, fmt.Errorf("VAULT_CLIENT_TIMEOUT is %.40q, not a time such as 30s", text)
	}
	return limit, nil
}

func tlsSettings() (*tls.Config, error) {
	if skips, _ := strconv.ParseBool(os.Getenv("VAULT_SKIP_VERIFY")); skips {
		return nil, errors.New("VAULT_SKIP_VERIFY would give the token to any server: " +
			"unset it, and name the CA's file in VAULT_CACERT")
	}
	roots, err := authorities()
	if err != nil {
		return nil, err
	}
	settings := &tls.Config{MinVersion: tls.VersionTLS12, RootCAs: roots}
	settings.ServerName = os.Getenv("VAULT_TLS_SERVER_NAME")
	if certificate, key := os.Getenv("VAULT_CLIENT_CERT"), os.Getenv("VAULT_CLIENT_KEY"); certificate+key != "" {
		pair, err := tls.LoadX509KeyPair(certificate, key)
		if err != nil {
			return nil, fmt.Errorf("VAULT_CLIENT_CERT and VAULT_CLIENT_KEY: %w", err)
		}
		settings.Certificates = []tls.Certificate{pair}
	}
	return settings, nil
}

// authorities returns those of the first variable that names any, or nil for the system's.
func authorities() (*x509.CertPool, error) {
	for _, source := range []struct {
		variable string
		read     func(value string) ([]byte, error)
	}{
		{"VAULT_CACERT", readCertificates},
		{"VAULT_CACERT_BYTES", func(value string) ([]byte, error) { return []byte(value), nil }},
		{"VAULT_CAPATH", readFolderOfCertificates},
	} {
		value := os.Getenv(source.variable)
		if value == "" {
			continue
		}
		text, err := source.read(value)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", source.variable, err)
		}
		pool := x509.NewCertPool()
		if !pool.AppendCertsFromPEM(text) {
			return nil, fmt.Errorf("%s has no certificate in PEM form", source.variable)
		}
		return pool, nil
	}
	return nil, nil
}

func readCertificates(path string) ([]byte, error) { return textfile.Read(path, maxCertificateBytes) }

func readFolderOfCertificates(folder string) (all []byte, err error) {
	files, err := os.ReadDir(folder)
	if err != nil {
		return nil, err
	}
	for _, file := range files {
		path := filepath.Join(folder, file.Name())
		if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() {
			continue
		}
		text, err := readCertificates(path)
		if err != nil {
			return nil, err
		}
		all = append(append(all, text...), '\n')
		if len(all) > maxCertificateBytes {
			return nil, fmt.Errorf("its files have more than %d bytes", maxCertificateBytes)
		}
	}
	return all, nil
}
