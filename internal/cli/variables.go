package cli

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"runtime"
	"slices"
	"strings"

	"github.com/agnivade/levenshtein"

	"github.com/allot-ledger/allot/internal/node/config"
)

// maxNameBytes bounds what is compared and shown of a variable's name.
const maxNameBytes = 80

var (
	// commandVariables are read by commands other than `allot node`.
	commandVariables = []string{
		"ALLOT_HOME", "ALLOT_NODE", "ALLOT_TOKEN", "ALLOT_CA_FILE", "ALLOT_INDEXER", "ALLOT_DEVNET",
		"ALLOT_PASSPHRASE", "ALLOT_MNEMONIC", "ALLOT_WEBHOOK_SECRET",
	}
	// testVariables are read by this project's tests, whose commands inherit them.
	testVariables = []string{"ALLOT_SOAK", "ALLOT_NETNS", "ALLOT_NETNS_DIR"}

	// linkVariable matches what Kubernetes and Docker's links set for a service called allot, allot-api or the like.
	// The value counts where the name alone could be a person's guess, as ALLOT_API_PORT=8080 is.
	linkVariable = regexp.MustCompile(`^ALLOT[^=]*?_(` + strings.Join([]string{
		`SERVICE_(HOST|PORT|PORT_\w+)=`,
		`PORT=(tcp|udp|sctp)://`,
		`PORT_\d+_(TCP|UDP|SCTP)\w*=`,
		`NAME=/`,
		`ENV_[^=]+=`,
	}, "|") + `)`)
	notAlphanumeric = regexp.MustCompile(`[^A-Z0-9]`)
)

// checkVariables refuses the variables that are meant for this program and that it does not read,
// since a misspelt setting could leave a node open. It shows no value, as one may be a secret.
func checkVariables(environment []string) error {
	known := slices.Concat(config.Variables(), commandVariables)
	var refusals []error
	for _, assignment := range environment {
		name, _, _ := strings.Cut(assignment, "=")
		if runtime.GOOS == "windows" {
			name = strings.ToUpper(name) // Its variables have no case.
		}
		isRead := slices.Contains(known, name) || slices.Contains(testVariables, name)
		if isRead || linkVariable.MatchString(assignment) {
			continue
		}
		name = name[:min(len(name), maxNameBytes)]
		nearest := slices.MinFunc(known, func(a, b string) int {
			// In a tie the longer wins: a word is more often left out than replaced.
			return cmp.Or(cmp.Compare(edits(name, a), edits(name, b)), cmp.Compare(len(b), len(a)))
		})
		if isMeantForAllot(name, nearest) {
			refusals = append(refusals,
				fmt.Errorf("nothing reads the variable %q: unset it, or rename it (the nearest is %s)", name, nearest))
		}
	}
	return errors.Join(refusals...)
}

// isMeantForAllot also knows a name whose prefix is misspelt. Short names have to match but for
// case and punctuation, since ALLOW_NODE is somebody else's.
func isMeantForAllot(name, nearest string) bool {
	switch distance := edits(name, nearest); {
	case strings.HasPrefix(name, "ALLOT_") || distance == 0:
		return true
	case strings.HasPrefix(strings.ToUpper(name), "ALLOT_"):
		return distance <= 2
	default:
		return distance == 1 && !slices.Contains(commandVariables, nearest)
	}
}

// edits returns how many letters and digits two names differ by, whatever their case.
func edits(a, b string) int {
	bare := func(name string) string { return notAlphanumeric.ReplaceAllString(strings.ToUpper(name), "") }
	return levenshtein.ComputeDistance(bare(a), bare(b))
}
