package sim

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestShippedScenariosAreValid(t *testing.T) {
	paths, _ := filepath.Glob("../../scenarios/*.toml")
	if len(paths) == 0 {
		t.Fatal("no scenarios")
	}
	for _, path := range paths {
		s, err := Load(path)
		if err == nil {
			err = s.Validate()
		}
		if err != nil || s.Description == "" {
			t.Errorf("%s, described as %q: %v", path, s.Description, err)
		}
	}
}

func TestBadScenariosNameTheCause(t *testing.T) {
	for text, want := range map[string]string{
		"version = 2\nwarp = 9":                   "format version 2",
		"users = 4\n\nuser = 5":                   `line 3: there is no setting "user"`,
		"[network]\nlatency = 5":                  `"network.latency"`,
		"rounds = \"ten\"":                        "line 1: rounds must be a whole number",
		"# nothing":                               "no settings",
		"rounds = 0":                              "rounds must be from 1",
		"honest = 80":                             "such as 0.8",
		"honest = nan":                            "such as 0.8",
		"users = 4\nhosts = 5":                    "hosts must be",
		"adversary = \"eve\"":                     "choose from none, silent",
		"rules_version = 9":                       "rules_version must be from 2",
		"rules_version = 1":                       "do not vote on rules version 1",
		"upgrade_round = 5":                       "upgrade_round is not supported",
		"long_outages = true":                     "needs random_faults",
		"permissioned = true\nstake_moves = true": "try key_rotation",
		"protocol = 3":                            "protocol must be 1 or 2",
		"crypto = \"real\"\nusers = 500":          "real cryptography allows 200",
		"payment_interval = \"soon\"":             `"soon" is not a time`,
		"payment_interval = 200":                  `needs a unit`,
		"[params]\nvote_delay = 5":                `needs a unit`,
		"[[fault]]\nat = 20":                      `at = 20 needs a unit`,
		"[params]\nvote_delay = \"10us\"":         "vote_delay_ms must be",
		"[params]\nthreshold = 100":               "threshold must be",
		"[lazy]\nusers = 9\nstake = 0.1":          "need a notice",
		"[[fault]]\nkind = \"flood\"":             `fault 1: the kind is "flood"`,
		"[[fault]]\nkind = \"crash\"":             "needs a length",
		"[[fault]]\nkind = \"storm\"\nfor=\"1s\"": "needs a loss",
		"adversary = \"silent\"\n[[fault]]\nkind = \"crash\"\nfor = \"1s\"\nhosts = [8]": "numbered 0 to 7",
	} {
		s, err := Parse([]byte(text))
		if err == nil {
			err = s.Validate()
		}
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", text, err, want)
		}
	}
}

func TestLoadReadsWhatNotepadSaves(t *testing.T) {
	path := filepath.Join(t.TempDir(), "s.toml")
	if err := os.WriteFile(path, []byte("\ufeffusers = 7\r\npayment_interval = \"2 s\"\r\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	if s, err := Load(path); err != nil || s.Users != 7 || s.PaymentInterval != seconds(2) || s.Rounds != Default().Rounds {
		t.Errorf("got %+v, %v", s, err)
	}
}

// TestOddPopulationsRun covers the corners of dividing users among hosts and the adversary.
func TestOddPopulationsRun(t *testing.T) {
	for _, adversary := range []Adversary{None, Equivocate, Adaptive} {
		for users := 1; users <= 4; users++ {
			for hosts := 1; hosts <= users; hosts++ {
				s := fourNodes(1, adversary)
				s.Users, s.Hosts, s.Rounds, s.Honest, s.Permissioned = users, hosts, 2, 0.8, hosts%2 == 0
				pass(t, s)
			}
		}
	}
}

func FuzzParse(f *testing.F) {
	paths, _ := filepath.Glob("../../scenarios/*.toml")
	for _, path := range paths {
		text, _ := os.ReadFile(path)
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text []byte) {
		s, err := Parse(text)
		if err != nil || s.Validate() != nil {
			return
		}
		if c := s.census(); c.steadyHosts < 1 || c.steady < c.steadyHosts || c.malicious < c.behavingHosts {
			t.Errorf("a valid scenario has hosts without users: %+v", c)
		}
	})
}
