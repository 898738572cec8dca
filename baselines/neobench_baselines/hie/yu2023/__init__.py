"""Yu et al. 2023: the fully convolutional graders, their ensemble and the UMAP hybrid."""
