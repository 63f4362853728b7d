"""Joint search: pilots, serving links and power, for the radio at hand."""

from schedulers.search.joint_search.scheduler import JointSearch

__all__ = ["JointSearch"]
