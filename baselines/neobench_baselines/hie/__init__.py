"""The models that grade hypoxic-ischaemic encephalopathy."""
