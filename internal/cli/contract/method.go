package contract

import (
	"fmt"
	"slices"
	"strings"

	"github.com/allot-ledger/allot/internal/base/textfile"
	"github.com/allot-ledger/allot/internal/chain/api"
	"github.com/allot-ledger/allot/internal/chain/arc56"
	"github.com/allot-ledger/allot/internal/chain/txn"
	"github.com/allot-ledger/allot/internal/cli/appread"
)

// listedMethods is how many methods an error shows.
const listedMethods = 30

func usages(methods []*arc56.Method, text func(*arc56.Method) string) string {
	lines := api.Each(methods[:min(len(methods), listedMethods)], text)
	if len(methods) > listedMethods {
		lines = append(lines, "… and more: see `allot app methods`")
	}
	return "\n  " + strings.Join(lines, "\n  ")
}

func signatureOf(m *arc56.Method) string { return textfile.Printable(m.Signature) }

func allowed(a arc56.Actions, call *txn.Call) []txn.OnCompletion {
	if call.App == 0 {
		return a.Create
	}
	return a.Call
}

func isKnown(a arc56.Actions) bool { return len(a.Create)+len(a.Call) > 0 }

func parseAction(text string) (txn.OnCompletion, error) {
	for action := txn.NoOp; action <= txn.DeleteApplication; action++ {
		if action.String() == text {
			return action, nil
		}
	}
	return 0, fmt.Errorf("--action is noop, optin, closeout, clear, update or delete, and not %q", text)
}

// choose finds the method that the words name, or that the call needs, and sets the action. It may find none.
func (c *caller) choose(call *txn.Call, words []string) (m *arc56.Method, err error) {
	if c.action != "" {
		call.OnCompletion, err = parseAction(c.action)
	}
	switch {
	case err != nil:
		return nil, err
	case len(words) > 0:
		m, err = c.named(words[0], words[1:])
	case len(c.rawArgs) == 0 && call.OnCompletion != txn.ClearState:
		m, err = c.implied(call)
	}
	if err != nil || c.action != "" || len(c.rawArgs) > 0 {
		return m, err
	}
	actions, what := arc56.Actions{}, "a call without a method"
	if m != nil {
		actions, what = m.Actions, signatureOf(m)
	} else if c.spec != nil && call.App == 0 {
		actions = c.spec.Bare
	}
	switch own := allowed(actions, call); {
	case !isKnown(actions) || slices.Contains(own, txn.NoOp):
	case len(own) == 0 && call.App == 0:
		return nil, fmt.Errorf("%s cannot create the application", what)
	case len(own) == 0:
		return nil, fmt.Errorf("%s only creates the application: give it to `allot app deploy`", what)
	case len(own) > 1:
		return nil, fmt.Errorf("%s needs --action with one of %s", what,
			strings.Join(api.Each(own, txn.OnCompletion.String), ", "))
	case own[0] == txn.UpdateApplication:
		return nil, fmt.Errorf("%s replaces the programs: give it to `allot app update`", what)
	default:
		call.OnCompletion = own[0]
	}
	return m, nil
}

// implied returns the one method that can do what is asked, if the file says that a bare call cannot.
func (c *caller) implied(call *txn.Call) (*arc56.Method, error) {
	anyWillDo := call.App == 0 && c.action == ""
	does := func(a arc56.Actions) bool {
		return slices.Contains(allowed(a, call), call.OnCompletion) || anyWillDo && len(a.Create) > 0
	}
	if c.spec == nil || does(c.spec.Bare) {
		return nil, nil
	}
	able := slices.DeleteFunc(slices.Clone(c.spec.Methods), func(m *arc56.Method) bool { return !does(m.Actions) })
	switch isPlainCall := call.App != 0 && call.OnCompletion == txn.NoOp; {
	case len(able) == 0 || isPlainCall && c.action != "":
		return nil, nil // The program has the last word.
	case len(able) == 1 && takes(able[0], 0) && !isPlainCall:
		return able[0], nil
	}
	return nil, fmt.Errorf("%s needs a METHOD for that, with its arguments:%s",
		appread.Titled(call.App, appread.NameOf(c.spec)), usages(able, (*arc56.Method).Usage))
}

// takes reports whether a method can be given so many arguments.
func takes(m *arc56.Method, count int) bool {
	lacksDefault := func(a arc56.Argument) bool { return a.Default == nil }
	return count <= len(m.Args) && !slices.ContainsFunc(m.Args[count:], lacksDefault)
}

// named tells methods of one name apart by their arguments.
func (c *caller) named(name string, texts []string) (*arc56.Method, error) {
	all := c.spec.Described().Named(name)
	switch {
	case len(all) == 1:
		return all[0], nil
	case strings.ContainsAny(name, "()"):
		return arc56.ParseSignature(name)
	case c.spec == nil || len(c.spec.Methods) == 0:
		return nil, fmt.Errorf("%.60q is not a method such as \"add(uint64,uint64)uint64\". A name alone needs the "+
			"application's ARC-56 or ARC-32 file: see `allot app remember`", name)
	case len(all) == 0:
		return nil, fmt.Errorf("%s has no method %.60q, but:%s",
			appread.NameOf(c.spec), name, usages(c.spec.Methods, (*arc56.Method).Usage))
	}
	fitting := slices.DeleteFunc(slices.Clone(all), func(m *arc56.Method) bool { return !c.fits(m, texts) })
	if len(fitting) == 1 {
		return fitting[0], nil
	}
	if len(fitting) == 0 {
		return nil, fmt.Errorf("the arguments fit no method named %q:%s", name, usages(all, (*arc56.Method).Usage))
	}
	return nil, fmt.Errorf("the arguments fit several methods named %q; give the signature of one:%s",
		name, usages(fitting, signatureOf))
}

func (c *caller) fits(m *arc56.Method, texts []string) bool {
	if !takes(m, len(texts)) {
		return false
	}
	for i, text := range texts {
		a := m.Args[i]
		if a.Type.Kind == arc56.Transaction {
			if !a.Type.Takes(kindOf(text)) && !strings.HasPrefix(text, "@") {
				return false
			}
		} else if _, err := a.Type.Encode(text, c.address); err != nil && (a.Default == nil || text != useDefault) {
			return false
		}
	}
	return true
}
