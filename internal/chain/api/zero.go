package api

import "reflect"

// msgp asks an optional object whether to leave it out, and cannot generate the answer.

// isZero is for the types that == cannot compare.
func isZero[T any](object *T) bool { return reflect.ValueOf(object).Elem().IsZero() }

// IsZero reports whether no field is set.
func (z *AssetRecord) IsZero() bool { return isZero(z) }

// IsZero reports whether no field is set.
func (z *BoxPlace) IsZero() bool { return isZero(z) }

// IsZero reports whether no field is set.
func (z *CallEffects) IsZero() bool { return isZero(z) }

// IsZero reports whether no field is set.
func (z *HoldingPlace) IsZero() bool { return *z == HoldingPlace{} }

// IsZero reports whether no field is set.
func (z *InitialStore) IsZero() bool { return isZero(z) }

// IsZero reports whether no field is set.
func (z *LocalsPlace) IsZero() bool { return *z == LocalsPlace{} }

// IsZero reports whether no field is set.
func (z *Overrides) IsZero() bool { return *z == Overrides{} }

// IsZero reports whether no field is set.
func (z *SchemaRecord) IsZero() bool { return *z == SchemaRecord{} }

// IsZero reports whether no field is set.
func (z *Trace) IsZero() bool { return isZero(z) }

// IsZero reports whether no field is set.
func (z *TraceConfig) IsZero() bool { return *z == TraceConfig{} }

// IsZero reports whether no field is set.
func (z *Unnamed) IsZero() bool { return isZero(z) }
