"""Harvest policies, their simulation, and the risks and limits that follow."""
