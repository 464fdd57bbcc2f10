"""The LAND server: readers, storage, services, API and pages."""
