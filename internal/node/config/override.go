package config

import (
	"errors"
	"fmt"
	"slices"
	"strings"
)

// none clears a setting on purpose. An empty value is more often a variable that a script or a template lacked.
const none = "none"

// Variables returns the names of the environment variables that override settings.
func Variables() (names []string) {
	c := Default()
	for _, s := range c.Settings() {
		names = append(names, s.Variable())
	}
	return names
}

// Override applies the environment and then the flags, which map keys to values, and validates the result.
func (c *Config) Override(lookupEnv func(string) (string, bool), flags map[string]string) error {
	var refusals []error
	for _, s := range c.Settings() {
		source := "--" + s.Key()
		text, isFlag := flags[s.Key()]
		given := isFlag
		if !isFlag {
			source = s.Variable()
			text, given = lookupEnv(source)
		}
		if !given {
			continue
		}
		if err := s.override(text, isFlag); err != nil {
			refusals = append(refusals, fmt.Errorf("%s: %w", source, err))
		}
	}
	if len(refusals) > 0 {
		return errors.Join(refusals...)
	}
	return c.Validate()
}

func (s Setting) override(text string, isFlag bool) error {
	if !s.isOptional() {
		return s.Set(text)
	}
	items := itemsOf(text)
	isNone := slices.ContainsFunc(items, func(item string) bool { return strings.EqualFold(item, none) })
	switch {
	case isNone && len(items) == 1:
		return s.Set("")
	case isNone && s.Kind() == "list":
		return fmt.Errorf("%q cannot be one of several items", none)
	case len(items) > 0:
		return s.Set(text)
	case s.guards:
		return fmt.Errorf("it is empty, which would leave the node without %s: "+
			"give it a value, leave it out, or write %q if that is meant", s.Key(), none)
	case !isFlag && !s.isEmpty():
		return fmt.Errorf("it is empty, which would clear %s: "+
			"give it a value, leave it out, or write %q if that is meant", s.Key(), none)
	}
	return s.Set("")
}

// isOptional reports whether a node can do with the setting empty.
func (s Setting) isOptional() bool {
	defaults := Default()
	isEmptyByDefault := func(usual Setting) bool { return usual.Key() == s.Key() && usual.isEmpty() }
	return s.optional || s.Kind() == "list" ||
		s.Kind() == "string" && slices.ContainsFunc(defaults.Settings(), isEmptyByDefault)
}

func (s Setting) isEmpty() bool { return s.value.IsZero() || s.Kind() == "list" && s.value.Len() == 0 }
