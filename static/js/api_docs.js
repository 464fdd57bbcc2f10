const domNode = document.getElementById("api");
// The validator's badge would send the address of this server elsewhere.
SwaggerUIBundle({ domNode, url: domNode.dataset.description, validatorUrl: null });
