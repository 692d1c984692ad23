"""`nashgrid.agents`, under the name that it first had."""

from nashgrid.aliases import alias

alias(__name__)
