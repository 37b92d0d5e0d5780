"""From files, mappings and overrides to one plain, complete configuration.

Hydra composes the packaged defaults and parses overrides. Users' values never pass through
OmegaConf, which would merge mappings that must be replaced and run `${...}` in them.
"""
